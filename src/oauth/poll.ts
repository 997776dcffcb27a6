import { type Clock, sleep } from '../base/clock.ts';
import { isTokenFlowError, TokenFlowError } from '../base/error.ts';
import type { Log } from '../base/log.ts';
import { retryAfterMs } from '../http/transport.ts';
import type { DeviceCode } from './device-code.ts';
import { Refusal } from './refusal.ts';
import type { Reply } from './reply.ts';

const SLOW_DOWN_MS = 5000;
const LONGEST_BACKOFF_MS = 30_000;

// Entra says `authorization_declined`, and GitHub spells expiry in two ways.
const PENDING = ['authorization_pending', 'pending', 'authorisation_pending'];
const DENIED = ['access_denied', 'authorization_declined', 'authorization_denied', 'denied'];
const EXPIRED = ['expired_token', 'token_expired', 'code_expired', 'device_code_expired', 'expired'];

export interface Waiting {
  readonly clock: Clock;
  readonly log: Log;
  readonly signal: AbortSignal;
}

export interface Poll<T> {
  request(): Promise<Reply>;
  /** `undefined`: this reply grants nothing. */
  read(reply: Reply): T | undefined;
  readonly statuses?: Readonly<Record<number, string>> | undefined;
}

/** A timer can fire a little early, and a server counts that as polling too fast. */
async function sleepUntil({ clock, signal }: Waiting, due: number): Promise<void> {
  do await sleep(clock, due - clock.monotonic(), signal);
  while (clock.monotonic() < due);
}

/** RFC 8628 §3.4 and §3.5. Whatever may pass is ridden out, with longer waits, until the code expires. */
export async function pollUntilGranted<T>(waiting: Waiting, code: DeviceCode, poll: Poll<T>): Promise<T> {
  const { clock, log } = waiting;
  const deadline = clock.monotonic() + code.expiresInMs;
  let { intervalMs } = code;
  let waitMs = intervalMs;
  let failures = 0;
  for (;;) {
    const due = clock.monotonic() + waitMs;
    await sleepUntil(waiting, Math.min(due, deadline));
    if (due > deadline) throw new TokenFlowError('codeExpired', {});
    try {
      const reply = await poll.request();
      const granted = poll.read(reply);
      if (granted !== undefined) return granted;
      intervalMs = nextIntervalMs(reply, new Refusal(reply, poll.statuses), intervalMs);
      waitMs = Math.max(intervalMs, retryAfterMs(reply) ?? 0);
      failures = 0;
    } catch (error) {
      if (!isTokenFlowError(error) || !error.retryable) throw error;
      log.warn(`A poll failed, and polling goes on: ${error.message}`);
      const backoffMs = Math.min(intervalMs * 2 ** ++failures, LONGEST_BACKOFF_MS);
      waitMs = Math.max(intervalMs, backoffMs, error.retryAfterMs ?? 0);
    }
  }
}

/** Throws unless the reply says to keep waiting. */
function nextIntervalMs(reply: Reply, refusal: Refusal, intervalMs: number): number {
  const askedMs = (reply.fields.number('interval') ?? 0) * 1000;
  if (refusal.is('slow_down')) return Math.max(intervalMs + SLOW_DOWN_MS, askedMs);
  if (refusal.is(...PENDING)) return Math.max(intervalMs, askedMs);

  const error = refusal.toError('access_token');
  if (refusal.is(...DENIED) && !refusal.fromMiddleman) throw new TokenFlowError('accessDenied', {});
  if (refusal.is(...EXPIRED)) throw new TokenFlowError('codeExpired', {});
  if (refusal.is('invalid_grant') && refusal.says(/^(?!.*\bor\b).*\bexpired\b/)) {
    throw new TokenFlowError('codeExpired', {});
  }
  const saysPending = refusal.says(/\bauthori[sz]ation (request )?(is )?(still )?pending\b/);
  if (saysPending || (error.code !== 'requestRefused' && [202, 204, 428].includes(reply.status))) return intervalMs;
  if (refusal.is('invalid_grant', 'invalid_device_code')) {
    throw new TokenFlowError('requestRefused', { host: reply.host, reason: refusal.reason });
  }
  throw error;
}
