import type { TokenFlowError } from '../base/error.ts';
import type { Failure } from './session.ts';

const FIRST_BACKOFF_MS = 2000;
const LONGEST_BACKOFF_MS = 60_000;
/** For failures that only a change on the server or in settings can mend. */
const LONGEST_REFUSAL_BACKOFF_MS = 300_000;
const CLOCK_SLACK_MS = 1000;

/** Time since a stored moment. One in the future means that the clock was set back, so any wait counts as over. */
export function elapsedMs(sinceMs: number, nowMs: number): number {
  return sinceMs > nowMs + CLOCK_SLACK_MS ? Infinity : nowMs - sinceMs;
}

export function nextFailure(previous: Failure | undefined, error: TokenFlowError, nowMs: number): Failure {
  const count = (previous?.count ?? 0) + 1;
  const longestMs = error.retryable ? LONGEST_BACKOFF_MS : LONGEST_REFUSAL_BACKOFF_MS;
  const ceilingMs = Math.min(FIRST_BACKOFF_MS * 2 ** (count - 1), longestMs);
  const retryAfterMs = error.retryAfterMs ?? 0;
  const backoffMs = Math.max(Math.round(ceilingMs * (0.5 + Math.random() / 2)), retryAfterMs);
  return { code: error.code, details: error.details, count, at: nowMs, backoffMs, retryAfterMs };
}

/** How long the background must still wait. */
export function backoffLeftMs(failure: Failure | undefined, nowMs: number): number {
  return failure ? failure.backoffMs - elapsedMs(failure.at, nowMs) : 0;
}

/** Whether a caller who needs a token now may cut the back-off short. */
export function mayHurry(failure: Failure | undefined, nowMs: number): boolean {
  return !failure || elapsedMs(failure.at, nowMs) >= Math.max(FIRST_BACKOFF_MS, failure.retryAfterMs);
}
