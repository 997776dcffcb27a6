import { sleep } from '../base/clock.ts';
import { isTokenFlowError } from '../base/error.ts';
import type { Waiting } from './poll.ts';

const FIRST_WAIT_MS = 500;
const LONGEST_WAIT_MS = 15_000;

/** For the steps after a user's approval, which is too dear to lose to one passing failure. */
export async function withRetries<T>(waiting: Waiting, retries: number, attempt: () => Promise<T>): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (failures >= retries || !isTokenFlowError(error) || !error.retryable) throw error;
      waiting.log.warn(`A request failed, and will be sent again: ${error.message}`);
      const backoffMs = Math.min(FIRST_WAIT_MS * 2 ** failures, LONGEST_WAIT_MS);
      await sleep(waiting.clock, Math.max(backoffMs, error.retryAfterMs ?? 0), waiting.signal);
    }
  }
}
