import { mkdir, readFile, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { TokenFlowError } from '../base/error.ts';
import { linkTarget } from './paths.ts';
import { fileError, isAbsent } from './text.ts';

/** Replaces the file in one step, with mode 0600. A symlink stays, and its target gets the content. */
export async function writePrivateFile(file: string, content: string | Buffer): Promise<void> {
  try {
    const target = await linkTarget(file);
    const existing = await stat(target).catch(() => undefined);
    if (existing && !existing.isFile()) throw new TokenFlowError('fileNotRegular', { file });
    // Every window publishes each token, and a reader that watches the file should see one change.
    const alike = existing?.size === Buffer.byteLength(content) && (existing.mode & 0o777) === 0o600;
    if (alike && (await readFile(target)).equals(Buffer.from(content))) return;
    await mkdir(dirname(target), { recursive: true, mode: 0o700 });
    const { default: writeFileAtomic } = await import('write-file-atomic');
    await writeFileAtomic(target, content, { mode: 0o600 });
  } catch (error) {
    throw fileError('fileUnwritable', file, error);
  }
}

/** Removes what `writePrivateFile` wrote: a symlink stays here too. */
export async function removePrivateFile(file: string): Promise<void> {
  try {
    await rm(await linkTarget(file));
  } catch (error) {
    if (!isAbsent(error)) throw fileError('fileUnwritable', file, error);
  }
}
