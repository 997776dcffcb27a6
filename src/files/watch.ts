import { realpath, stat } from 'node:fs/promises';
import type { Clock } from '../base/clock.ts';
import type { Disposable } from '../base/emitter.ts';

const POLL_MS = 1000;

/** Changes whenever the content behind the path may have; empty where there is no file. */
export async function fileStamp(file: string): Promise<string> {
  const stats = await stat(file).catch(() => undefined);
  return stats ? [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join() : '';
}

/** SQLite commits go to a log beside the real file. Its ctime is left out, because a reader can change that. */
export async function databaseStamp(file: string): Promise<string> {
  const stamp = await fileStamp(file);
  if (stamp === '') return '';
  const log = await realpath(file)
    .then((target) => stat(`${target}-wal`))
    .catch(() => undefined);
  return [stamp, log?.size, log?.mtimeMs].join();
}

/**
 * Calls back soon after the stamp changes. Polling, unlike `fs.watch`, also sees a folder that appears or is replaced,
 * the target of a symlink, and network drives.
 */
export function watchStamp(clock: Clock, stamp: () => Promise<string>, onChange: () => void): Disposable {
  let disposed = false;
  let last = '';
  let unsettled = false;
  const poll = async (): Promise<void> => {
    const current = await stamp();
    if (disposed) return;
    const changed = current !== last;
    // One more call follows each change: a write can end within the same timestamp, and SQLite commits after writing.
    if (changed || unsettled) onChange();
    [last, unsettled] = [current, changed];
    cancel = clock.afterAbout(POLL_MS, () => void poll());
  };
  let cancel = clock.afterAbout(POLL_MS, () => void poll());
  return {
    dispose: () => {
      disposed = true;
      cancel();
    },
  };
}
