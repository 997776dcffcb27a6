import { lstat, mkdir, readFile, readlink, rm, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileError } from '../../files/text.ts';
import { batchPath, type Installation } from './launcher.ts';

/** A launcher of ours, also that of another editor on this machine. */
const OUR_LAUNCHER = /[\\/]tokenflow\.tokenflow[\\/]bin[\\/]tokenflow\b/;

/** In a folder of the user's own that is usually on the PATH. */
export function installedPath({ platform, home }: Installation, env: NodeJS.ProcessEnv): string {
  if (platform !== 'win32') return join(home, '.local', 'bin', 'tokenflow');
  return join(env.LOCALAPPDATA ?? join(home, 'AppData', 'Local'), 'Microsoft', 'WindowsApps', 'tokenflow.cmd');
}

/** Makes `file` lead to the launcher. False where another program has that name. */
export async function install({ platform, home }: Installation, launcher: string, file: string): Promise<boolean> {
  try {
    const existing = await lstat(file).catch(() => undefined);
    if (existing) {
      const isShim = platform === 'win32' && existing.isFile();
      const target = existing.isSymbolicLink() ? await readlink(file) : isShim ? await readFile(file, 'utf8') : '';
      if (target !== launcher && !OUR_LAUNCHER.test(target)) return false;
      await rm(file);
    }
    await mkdir(dirname(file), { recursive: true });
    // Windows lets few users make a symlink.
    await (platform === 'win32' ? writeFile(file, `@${batchPath(launcher, home)} %*\r\n`) : symlink(launcher, file));
    return true;
  } catch (error) {
    throw fileError('fileUnwritable', file, error);
  }
}
