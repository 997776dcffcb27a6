import type { Stats } from 'node:fs';
import { chmod, mkdir, readFile, stat, unlink } from 'node:fs/promises';
import { dirname } from 'node:path';
import { TokenFlowError } from '../base/error.ts';
import { retryWhileInUse } from './in-use.ts';
import { linkTarget } from './paths.ts';
import { fileError, isAbsent } from './text.ts';
import { fileStamp } from './watch.ts';

const MODE = 0o600;

/** Replaces the file in one step, with mode 0600. A symlink stays, and its target gets the content. */
export async function writePrivateFile(file: string, content: string | Buffer): Promise<void> {
  try {
    const target = await linkTarget(file);
    const existing = await stat(target).catch(() => undefined);
    if (existing && !existing.isFile()) throw new TokenFlowError('fileNotRegular', { file });
    // Every window publishes each token, and a reader that watches the file should see one change.
    if (existing && (await holds(target, existing, content)) && (await makePrivate(target, existing))) return;
    await mkdir(dirname(target), { recursive: true, mode: 0o700 });
    await change(target, () => replace(target, content));
  } catch (error) {
    throw fileError('fileUnwritable', file, error);
  }
}

/** Removes what `writePrivateFile` wrote: a symlink stays here too. */
export async function removePrivateFile(file: string): Promise<void> {
  try {
    const target = await linkTarget(file);
    await change(target, () => unlink(target));
  } catch (error) {
    if (!isAbsent(error)) throw fileError('fileUnwritable', file, error);
  }
}

async function holds(target: string, { size }: Stats, content: string | Buffer): Promise<boolean> {
  if (size !== Buffer.byteLength(content)) return false;
  return (await retryWhileInUse(() => readFile(target))).equals(Buffer.from(content));
}

/** Windows has no modes, and FAT or a network drive may report any, so a mode alone is no reason to replace a file. */
async function makePrivate(target: string, { mode }: Stats): Promise<boolean> {
  if (process.platform === 'win32' || (mode & 0o777) === MODE) return true;
  return chmod(target, MODE).then(
    () => true,
    () => false,
  );
}

/** Gives up if the program that has the file open writes to it, since `work` would undo that. */
async function change(target: string, work: () => Promise<void>): Promise<void> {
  const stamp = await fileStamp(target);
  await retryWhileInUse(work, async () => (await fileStamp(target)) === stamp);
}

async function replace(target: string, content: string | Buffer): Promise<void> {
  const { default: writeFileAtomic } = await import('write-file-atomic');
  const temporary: string[] = [];
  try {
    await writeFileAtomic(target, content, { mode: MODE, tmpfileCreated: (name) => void temporary.push(name) });
  } catch (error) {
    // The library tries only once to remove its copy of the token, which a virus scanner may have open.
    for (const name of temporary) await retryWhileInUse(() => unlink(name)).catch(() => undefined);
    throw error;
  }
}
