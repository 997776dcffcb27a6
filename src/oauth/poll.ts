import { type Clock, sleep } from '../base/clock.ts';
import { hasCode, isTokenFlowError, TokenFlowError } from '../base/error.ts';
import type { Log } from '../base/log.ts';
import { retryAfterMs } from '../http/transport.ts';
import { type DeviceCode, readIntervalMs } from './device-code.ts';
import type { Dialect } from './dialect.ts';
import { Refusal } from './refusal.ts';
import type { Reply } from './reply.ts';

const SLOW_DOWN_MS = 5000;
const LONGEST_BACKOFF_MS = 30_000;
/** A request that is turned away this often in a row, and not by a web page, will not be taken later either. */
const TURNED_AWAY_LIMIT = 5;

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
  readonly dialect: Dialect;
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
  const wallDeadline = clock.now() + code.expiresInMs;
  let { intervalMs } = code;
  let waitMs = intervalMs;
  let failures = 0;
  let turnedAway = 0;
  for (;;) {
    const due = clock.monotonic() + waitMs;
    await sleepUntil(waiting, Math.min(due, deadline));
    if (due > deadline) throw new TokenFlowError('codeExpired', {});
    try {
      const reply = await poll.request();
      turnedAway = reply.status >= 400 && reply.status < 500 && reply.kind !== 'page' ? turnedAway + 1 : 0;
      const granted = poll.read(reply);
      if (granted !== undefined) return granted;
      intervalMs = nextIntervalMs(reply, poll.dialect, intervalMs);
      waitMs = Math.max(intervalMs, retryAfterMs(reply) ?? 0);
      failures = turnedAway = 0;
    } catch (error) {
      if (!isTokenFlowError(error)) throw error;
      // Only the wall clock notices a sleep. It can also be wrong, so a server that still says "pending" outranks it.
      const unexplained = error.retryable || hasCode(error, 'requestRefused');
      if (unexplained && clock.now() > wallDeadline) throw new TokenFlowError('codeExpired', {}, { cause: error });
      if (!error.retryable || (error.code === 'foreignReply' && turnedAway >= TURNED_AWAY_LIMIT)) throw error;
      log.warn(`A poll failed, and polling goes on: ${error.message}`);
      const backoffMs = Math.min(intervalMs * 2 ** ++failures, LONGEST_BACKOFF_MS);
      // A timeout must slow polling down, even where the interval is past the longest back-off.
      waitMs = Math.max(intervalMs * 2, backoffMs, error.retryAfterMs ?? 0);
    }
  }
}

/** Throws unless the reply says to keep waiting. */
function nextIntervalMs(reply: Reply, dialect: Dialect, intervalMs: number): number {
  const refusal = new Refusal(reply, dialect.pollStatuses);
  const askedMs = readIntervalMs(reply.fields) ?? 0;
  if (refusal.is('slow_down')) return Math.max(intervalMs + SLOW_DOWN_MS, askedMs);
  if (refusal.is(...PENDING)) return Math.max(intervalMs, askedMs);

  const error = refusal.toError('access_token');
  if (refusal.declares(...DENIED)) throw new TokenFlowError('accessDenied', { reason: refusal.reason });
  if (refusal.declares(...EXPIRED) || (dialect.expiredCode && refusal.says(dialect.expiredCode))) {
    throw new TokenFlowError('codeExpired', {});
  }
  if (refusal.is('invalid_grant') && refusal.says(/^(?!.*\bor\b).*\bexpired\b/)) {
    throw new TokenFlowError('codeExpired', {});
  }
  const saysPending = refusal.says(/\bauthori[sz]ation (request )?(is )?(still )?pending\b/);
  if (saysPending || (error.code !== 'requestRefused' && [202, 204, 428].includes(reply.status))) return intervalMs;
  if (refusal.is('invalid_grant', 'invalid_device_code')) {
    throw new TokenFlowError('requestRefused', { host: reply.host, reason: refusal.reason });
  }
  if (error.code !== 'requestRefused' || refusal.soundsLikeOAuth) throw error;
  throw new TokenFlowError('foreignReply', { host: reply.host, reason: refusal.reason }, { retryable: true });
}
