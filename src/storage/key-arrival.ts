import { existsSync } from 'node:fs';
import type { Disposable } from '../base/emitter.ts';
import { watchQuietly } from './folder-watch.ts';
import type { StorageServices } from './services.ts';

const LOOKS = 50;
const LOOK_EVERY_MS = 100;

/**
 * For a browser tab with no key, which gets no event when another tab makes one. The folder shows that at once, and the
 * global state a little later, so `look` is called for a while after each change.
 */
export function watchForKey({ folder, clock }: StorageServices, look: () => void): Disposable {
  let cancel: (() => void) | undefined;
  const lookSoon = (left: number): void => {
    cancel?.();
    if (left === 0) return;
    cancel = clock.after(LOOK_EVERY_MS, () => {
      lookSoon(left - 1);
      look();
    });
  };
  const watch = watchQuietly(folder, clock, () => lookSoon(LOOKS));
  // The change may have come just before the watch.
  if (existsSync(folder)) lookSoon(LOOKS);
  return {
    dispose() {
      watch.dispose();
      cancel?.();
    },
  };
}
