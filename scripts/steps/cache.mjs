import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

const abandonedAfterMs = 60 * 60 * 1000;

export const cacheFolder = resolve(
  process.env.TOKENFLOW_CACHE || join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'tokenflow-dev'),
);

/**
 * Returns a folder of the per-user cache, filled by `fill` if it is missing. It is filled under another name and then
 * renamed, so neither an interruption nor a second run at the same time leaves half of one.
 */
export async function cached(name, fill) {
  const folder = join(cacheFolder, name);
  if (existsSync(folder)) return folder;
  await mkdir(cacheFolder, { recursive: true });
  await removeAbandoned();
  const partial = await mkdtemp(join(cacheFolder, 'partial-'));
  try {
    await fill(partial);
    await rename(partial, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    await rm(partial, { recursive: true, force: true });
  }
  return folder;
}

async function removeAbandoned() {
  for (const name of await readdir(cacheFolder)) {
    const path = join(cacheFolder, name);
    if (name.startsWith('partial-') && Date.now() - (await stat(path)).mtimeMs > abandonedAfterMs) {
      await rm(path, { recursive: true, force: true });
    }
  }
}
