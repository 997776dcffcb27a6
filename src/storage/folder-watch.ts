import { existsSync, statSync, watch, type FSWatcher } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { Clock } from '../base/clock.ts';
import type { Disposable } from '../base/emitter.ts';

const SETTLE_MS = 10;
const POLL_MS = 1000;
/** A second change within the same tick of the file system's clock leaves the folder's time as it was. */
const POLLS_AFTER_CHANGE = 2;
/** A folder that has stood this long when the watch starts is well past that tick. */
const SETTLED_MS = 5000;

/** Events are quick but can be lost or unavailable, so a look at the folder's time each second stands behind them. */
export function watchFolder(path: string, clock: Clock, onChange: () => void): Disposable {
  let watcher: FSWatcher | undefined;
  let cancelSettle: (() => void) | undefined;
  let cancelPoll: () => void;
  let seen: { inode: number; changedMs: number } | undefined;
  let pollsLeft = 0;

  const onEvent = (_: unknown, name?: string | null): void => {
    // On a full disk each failed write leaves a draft for a moment, and must not set off the next at once.
    if (name?.endsWith('.draft')) return;
    cancelSettle ??= clock.after(SETTLE_MS, () => {
      cancelSettle = undefined;
      onChange();
    });
  };
  const look = (isFirst = false): void => {
    const before = seen;
    try {
      const { ino, mtimeMs } = statSync(path);
      seen = { inode: ino, changedMs: mtimeMs };
      if (ino !== before?.inode) {
        watcher?.close();
        watcher = watch(path, { persistent: false }, onEvent).on('error', onEvent);
      }
    } catch {
      pollsLeft = POLLS_AFTER_CHANGE;
    }
    const isSettled = isFirst && seen !== undefined && clock.now() - seen.changedMs > SETTLED_MS;
    if (seen?.changedMs !== before?.changedMs && !isSettled) pollsLeft = POLLS_AFTER_CHANGE + 1;
    cancelPoll = clock.afterAbout(POLL_MS, () => {
      look();
      if (pollsLeft === 0) return;
      pollsLeft--;
      onChange();
    });
  };
  look(true);
  return {
    dispose() {
      watcher?.close();
      cancelSettle?.();
      cancelPoll();
    },
  };
}

/** Watches a folder that need not exist yet, with no timer unless events cannot be had. */
export function watchQuietly(path: string, clock: Clock, onChange: () => void): Disposable {
  let current: Disposable | undefined;
  const poll = (): void => {
    current?.dispose();
    current = watchFolder(path, clock, onChange);
  };
  const start = (): void => {
    current?.dispose();
    const exists = existsSync(path);
    const onEvent = (_: unknown, name: string | null): void => {
      if (!exists && name !== null && name !== basename(path)) return;
      if (!exists || !existsSync(path)) start();
      onChange();
    };
    try {
      const watcher = watch(exists ? path : dirname(path), { persistent: false }, onEvent).on('error', poll);
      current = { dispose: () => watcher.close() };
      if (!exists && existsSync(path)) onEvent(undefined, null);
    } catch {
      poll();
    }
  };
  start();
  return { dispose: () => current?.dispose() };
}
