import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode } from '../base/error.ts';

/** A script or a virus scanner lets go of a small file within moments. */
const RETRY_DELAYS_MS = [10, 20, 40, 80, 150, 300, 400, 500];

/**
 * Whether this may be Windows refusing to open, replace or remove a file that another program has open. Its drives do
 * so under WSL and over SMB too, so the platform does not settle it.
 */
export function isInUse(error: unknown): boolean {
  const code = systemCode(error);
  const call = error instanceof Error && 'syscall' in error ? error.syscall : undefined;
  const changesName = call === 'rename' || call === 'unlink';
  if (code === 'EPERM') return changesName || process.platform === 'win32';
  return code === 'EBUSY' || (code === 'EACCES' && changesName);
}

/** Repeats `work` for a moment while its file is in use, for as long as `stillWanted` agrees. */
export async function retryWhileInUse<T>(work: () => Promise<T>, stillWanted?: () => Promise<boolean>): Promise<T> {
  for (const delayMs of RETRY_DELAYS_MS) {
    try {
      return await work();
    } catch (error) {
      if (!isInUse(error)) throw error;
      await sleep(delayMs);
      if ((await stillWanted?.()) === false) throw error;
    }
  }
  return work();
}
