import { setTimeout as sleep } from 'node:timers/promises';

/** Calls `probe` until it returns something truthy, and returns that. If time runs out, its last error is thrown. */
export async function eventually(probe, timeoutMs = 30_000) {
  const untrue = new Error(`Still not true after ${timeoutMs} ms: ${probe}`);
  const deadline = Promise.withResolvers();
  let failure = untrue;
  let isLate = false;
  const timer = setTimeout(() => {
    isLate = true;
    deadline.resolve();
  }, timeoutMs);

  while (!isLate) {
    try {
      const value = await Promise.race([probe(), deadline.promise]);
      if (value) {
        clearTimeout(timer);
        return value;
      }
      if (!isLate) failure = untrue;
    } catch (error) {
      failure = error;
    }
    await sleep(100);
  }
  throw failure;
}
