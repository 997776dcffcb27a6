import type { Clock } from '../base/clock.ts';
import type { Tokens } from '../oauth/tokens.ts';
import type { Provider } from '../providers/provider.ts';
import { elapsedMs } from './backoff.ts';
import { served, type Session } from './session.ts';

const LEAST_MARGIN_MS = 60_000;
/** However short a server makes its lifetimes, refreshes stay this far apart. */
const LEAST_AGE_MS = 500;
const CHECK_EVERY_MS = 86_400_000;

/** The age at which a token is due. */
export function dueAgeMs({ issuedAt, expiresAt, refreshAt }: Tokens): number {
  const lifeMs = (expiresAt ?? Infinity) - issuedAt;
  const byRuleMs = lifeMs < 2 * LEAST_MARGIN_MS ? lifeMs / 2 : Math.min(lifeMs * 0.9, lifeMs - LEAST_MARGIN_MS);
  return Math.max(LEAST_AGE_MS, Math.min(byRuleMs, (refreshAt ?? Infinity) - issuedAt));
}

/**
 * Says what is due when. A token's age is the greater of what the two clocks say: the wall clock sees a sleep, and the
 * monotonic one sees through a wall clock that was set back.
 */
export class Expiry {
  readonly #clock: Clock;
  readonly #startedAt: number;
  readonly #births = new Map<string, { issuedAt: number; monotonicMs: number }>();

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#startedAt = clock.now();
  }

  /** Until the granted token must be refreshed or, with no refresh token, runs out. */
  grantDueInMs(session: Session): number {
    const { tokens } = session;
    if (session.origin === 'upstream' || (tokens.expiresAt ?? tokens.refreshAt) === undefined) return Infinity;
    if (tokens.refreshToken === undefined) return (tokens.expiresAt ?? Infinity) - this.#clock.now();
    return dueAgeMs(tokens) - this.#ageMs(session, tokens);
  }

  exchangeDueInMs(provider: Provider, session: Session): number {
    if (!provider.exchange) return Infinity;
    const tokens = session.origin === 'upstream' ? session.tokens : session.exchanged;
    if (!tokens) return 0;
    return dueAgeMs(tokens) === Infinity ? Infinity : dueAgeMs(tokens) - this.#ageMs(session, tokens);
  }

  /** Until the served token should be replaced. */
  dueInMs(provider: Provider, session: Session): number {
    return session.rejected ? 0 : Math.min(this.grantDueInMs(session), this.exchangeDueInMs(provider, session));
  }

  /** Until the provider should be asked whether a token that nothing renews still works. */
  checkDueInMs(provider: Provider, session: Session): number {
    const { validateEveryMs } = provider;
    if (validateEveryMs === undefined && (provider.exchange || session.tokens.expiresAt !== undefined)) return Infinity;
    const now = this.#clock.now();
    if (validateEveryMs !== undefined && session.checkedAt < this.#startedAt && this.#startedAt <= now) return 0;
    return (validateEveryMs ?? CHECK_EVERY_MS) - elapsedMs(session.checkedAt, now);
  }

  /** Whether the served token is known not to work. */
  isSpent(session: Session): boolean {
    const tokens = served(session);
    if (session.rejected) return true;
    return tokens.expiresAt !== undefined && this.#ageMs(session, tokens) >= tokens.expiresAt - tokens.issuedAt;
  }

  forget(id: string): void {
    this.#births.delete(id);
    this.#births.delete(`${id} exchanged`);
  }

  #ageMs(session: Session, tokens: Tokens): number {
    const slot = tokens === session.tokens ? session.id : `${session.id} exchanged`;
    const monotonicMs = this.#clock.monotonic();
    const now = this.#clock.now();
    let birth = this.#births.get(slot);
    if (birth?.issuedAt !== tokens.issuedAt) {
      birth = { issuedAt: tokens.issuedAt, monotonicMs: monotonicMs - elapsedMs(tokens.issuedAt, now) };
      this.#births.set(slot, birth);
    }
    birth.monotonicMs = Math.min(birth.monotonicMs, monotonicMs - (now - tokens.issuedAt));
    return monotonicMs - birth.monotonicMs;
  }
}
