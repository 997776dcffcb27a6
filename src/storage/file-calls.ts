import { systemCode } from '../base/error.ts';

const PAUSES_MS = [5, 10, 20, 40, 80, 160];

/** On Windows, a file that a virus scanner or another window has open gives these errors for a moment. */
export function isBusy(error: unknown): boolean {
  return ['EPERM', 'EBUSY'].includes(systemCode(error) ?? '');
}

/** Repeats a file call while the file is busy. It blocks, because nothing may run between a reply and its write. */
export function retryBusy<T>(call: () => T): T {
  for (const pauseMs of PAUSES_MS) {
    try {
      return call();
    } catch (error) {
      if (!isBusy(error)) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pauseMs);
    }
  }
  return call();
}

/** For files that storage can do without. A disk that fails here also fails for the sealed copy, which reports it. */
export function orElse<T>(fallback: T, call: () => T): T {
  try {
    return retryBusy(call);
  } catch {
    return fallback;
  }
}
