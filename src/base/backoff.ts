import type { Problem, TokenFlowError } from './error.ts';

/** The latest of one or more failures in a row. */
export interface Failure extends Problem {
  readonly count: number;
  readonly at: number;
  /** When the background tries again, counted from `at`. */
  readonly backoffMs: number;
  /** The server's `Retry-After`, which holds for callers too. */
  readonly retryAfterMs: number;
  /** How many of the latest failures in a row were the server's own refusals, and when the first of them came. */
  readonly refusals?: { readonly count: number; readonly since: number } | undefined;
}

const FIRST_BACKOFF_MS = 2000;
const LONGEST_BACKOFF_MS = 60_000;
/** For failures that only a change on the server or in settings can mend. */
const LONGEST_REFUSAL_BACKOFF_MS = 300_000;
const CLOCK_SLACK_MS = 1000;
/** A refusal lasts when it has come this often in a row, over at least this long. */
const LASTING_REFUSAL = { count: 3, overMs: 10_000 };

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
  const failure = { code: error.code, details: error.details, count, at: nowMs, backoffMs, retryAfterMs };
  if (!error.refused) return failure;
  const { count: before = 0, since = nowMs } = previous?.refusals ?? {};
  return { ...failure, refusals: { count: before + 1, since: Math.min(since, nowMs) } };
}

export function isLastingRefusal({ refusals, at }: Failure): boolean {
  return (
    refusals !== undefined && refusals.count >= LASTING_REFUSAL.count && at - refusals.since >= LASTING_REFUSAL.overMs
  );
}

/** How long until the next try that shows whether a refusal lasts. */
export function nextRefusalCheckMs({ at }: Failure, nowMs: number): number {
  return LASTING_REFUSAL.overMs / (LASTING_REFUSAL.count - 1) - elapsedMs(at, nowMs);
}

/** How long the background must still wait. */
export function backoffLeftMs(failure: Failure | undefined, nowMs: number): number {
  return failure ? failure.backoffMs - elapsedMs(failure.at, nowMs) : 0;
}

/** Whether a caller who needs a token now may cut the back-off short. */
export function mayHurry(failure: Failure | undefined, nowMs: number): boolean {
  return !failure || elapsedMs(failure.at, nowMs) >= Math.max(FIRST_BACKOFF_MS, failure.retryAfterMs);
}
