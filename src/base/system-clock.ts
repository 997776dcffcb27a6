import type { Clock } from './clock.ts';

const LONGEST_TIMER_MS = 2 ** 31 - 1;
const BEAT_MS = 1000;

/** One timer, which runs only while somebody waits. */
function sharedTimer(): Clock['afterAbout'] {
  const waiting = new Set<{ dueAt: number; callback: () => void }>();
  let timer: NodeJS.Timeout | undefined;
  const beat = (): void => {
    timer = setTimeout(beat, BEAT_MS);
    const now = performance.now();
    for (const one of [...waiting]) if (one.dueAt < now + BEAT_MS / 2 && waiting.delete(one)) one.callback();
    stopIfUnused();
  };
  const stopIfUnused = (): void => {
    if (waiting.size > 0) return;
    clearTimeout(timer);
    timer = undefined;
  };
  return (delayMs, callback) => {
    const one = { dueAt: performance.now() + delayMs, callback };
    waiting.add(one);
    timer ??= setTimeout(beat, BEAT_MS);
    return () => {
      waiting.delete(one);
      stopIfUnused();
    };
  };
}

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  after(delayMs, callback) {
    const timer = setTimeout(callback, Math.max(0, Math.min(Math.ceil(delayMs), LONGEST_TIMER_MS)));
    return () => clearTimeout(timer);
  },
  afterAbout: sharedTimer(),
};
