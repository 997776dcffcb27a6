import { TokenFlowError } from './error.ts';

export interface Clock {
  /** Wall time in Unix milliseconds. It can be wrong, and can jump either way. */
  now(): number;
  /** Milliseconds that never go back, but may stand still while the machine sleeps. */
  monotonic(): number;
  /** Calls back once, and returns a function that cancels the call. A delay over 24 days is cut to that. */
  after(delayMs: number, callback: () => void): () => void;
  /** As `after`, give or take half a second, so that all polling shares one timer a second. */
  afterAbout(delayMs: number, callback: () => void): () => void;
}

/** Rejects with `cancelled` when the signal fires. */
export function sleep(clock: Clock, delayMs: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      cancel();
      reject(new TokenFlowError('cancelled', {}));
    };
    const cancel = clock.after(delayMs, () => {
      signal?.removeEventListener('abort', abort);
      resolve();
    });
    if (signal?.aborted) abort();
    else signal?.addEventListener('abort', abort, { once: true });
  });
}

/** Stops waiting after a while, with `undefined`. The work itself goes on. */
export async function waitAtMost<T>(clock: Clock, limitMs: number, work: PromiseLike<T>): Promise<T | undefined> {
  let cancel = (): void => undefined;
  const limit = new Promise<undefined>((resolve) => {
    cancel = clock.after(limitMs, () => resolve(undefined));
  });
  try {
    return await Promise.race([work, limit]);
  } finally {
    cancel();
  }
}
