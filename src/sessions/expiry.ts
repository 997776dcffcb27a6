import { elapsedMs } from '../base/backoff.ts';
import type { Clock } from '../base/clock.ts';
import type { Problem } from '../base/error.ts';
import { isRenewable, type Tokens } from '../oauth/tokens.ts';
import type { Provider } from '../providers/provider.ts';
import { served, type Session } from './session.ts';

const LEAST_MARGIN_MS = 60_000;
/** However short a server makes its lifetimes, refreshes stay this far apart. */
const LEAST_AGE_MS = 500;
const CHECK_EVERY_MS = 86_400_000;
/** What a token is taken to last where the server does not say, and a refresh token shows that it ends. */
const ASSUMED_LIFE_MS = 3_600_000;

function dueAgeOf(lifeMs: number): number {
  return lifeMs < 2 * LEAST_MARGIN_MS ? lifeMs / 2 : Math.min(lifeMs * 0.9, lifeMs - LEAST_MARGIN_MS);
}

/** The age at which a token is due: before it ends, and while its refresh token works. */
export function dueAgeMs(tokens: Tokens): number {
  const { issuedAt, refreshAt = Infinity, refreshExpiresAt = Infinity, refreshValidFrom = 0 } = tokens;
  const { expiresAt = isRenewable(tokens) ? issuedAt + ASSUMED_LIFE_MS : Infinity } = tokens;
  const dueMs = Math.min(dueAgeOf(Math.min(expiresAt, refreshExpiresAt) - issuedAt), refreshAt - issuedAt);
  return Math.max(LEAST_AGE_MS, dueMs, refreshValidFrom - issuedAt);
}

/** The age at which a refresh is due for the sake of the ID token; never, where it would bring no new one. */
export function idTokenDueAgeMs(tokens: Tokens): number {
  const { idExpiresAt, idTokenKept } = tokens;
  if (idExpiresAt === undefined || idTokenKept || !isRenewable(tokens)) return Infinity;
  return dueAgeMs({ ...tokens, expiresAt: idExpiresAt });
}

export interface Health {
  /** `unused`: no provider owns the session now. `failed`: a refresh has failed, and none is due. */
  readonly state: 'good' | 'retrying' | 'failed' | 'refused' | 'ended' | 'unused';
  /** The token is known not to work. */
  readonly expired: boolean;
  readonly problem?: Problem;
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
  grantDueInMs(provider: Provider, session: Session): number {
    const { tokens } = session;
    if (session.origin === 'upstream') return Infinity;
    if (!isRenewable(tokens)) return this.#leftMs(session, tokens);
    // After a change of `useIdToken`, consumers must get the other kind of token.
    if ((tokens.isIdToken ?? false) !== provider.useIdToken) return 0;
    const idDueAgeMs = provider.publish?.idTokenFile === undefined ? Infinity : idTokenDueAgeMs(tokens);
    return Math.min(dueAgeMs(tokens), idDueAgeMs) - this.#ageMs(session, tokens);
  }

  /** Until the refresh token starts to work. Some servers end the grant when it comes earlier. */
  refreshableInMs(session: Session): number {
    const { tokens } = session;
    return (tokens.refreshValidFrom ?? -Infinity) - tokens.issuedAt - this.#ageMs(session, tokens);
  }

  exchangeDueInMs(provider: Provider, session: Session): number {
    if (!provider.exchange) return Infinity;
    const tokens = session.origin === 'upstream' ? session.tokens : session.exchanged;
    if (!tokens) return 0;
    return dueAgeMs(tokens) === Infinity ? Infinity : dueAgeMs(tokens) - this.#ageMs(session, tokens);
  }

  /** Until the served token should be replaced. */
  dueInMs(provider: Provider, session: Session): number {
    if (session.rejected || session.refused) return 0;
    return Math.min(this.grantDueInMs(provider, session), this.exchangeDueInMs(provider, session));
  }

  /** Until the provider should be asked whether a token that nothing renews still works. */
  checkDueInMs(provider: Provider, session: Session): number {
    const { validateEveryMs } = provider;
    if (validateEveryMs === undefined && (provider.exchange || session.tokens.expiresAt !== undefined)) return Infinity;
    const now = this.#clock.now();
    if (validateEveryMs !== undefined && session.checkedAt < this.#startedAt && this.#startedAt <= now) return 0;
    return (validateEveryMs ?? CHECK_EVERY_MS) - elapsedMs(session.checkedAt, now);
  }

  /** Until the served token is known not to work. */
  spentInMs(session: Session): number {
    return session.rejected || session.refused ? 0 : this.#leftMs(session, served(session));
  }

  isSpent(session: Session): boolean {
    return this.spentInMs(session) <= 0;
  }

  /** `provider` is the session's owner, if it has one. */
  healthOf(provider: Provider | undefined, session: Session): Health {
    if (!provider) return { state: 'unused', expired: false };
    const { ended, refused, failure } = session;
    const expired = this.isSpent(session);
    if (ended) return { state: 'ended', expired: true, problem: ended };
    if (refused) return { state: 'refused', expired, problem: refused };
    if (!failure) return { state: 'good', expired };
    // A refresh that the user asked for is not tried again until the token is due.
    return { state: this.dueInMs(provider, session) <= 0 ? 'retrying' : 'failed', expired, problem: failure };
  }

  forget(id: string): void {
    this.#births.delete(id);
    this.#births.delete(`${id} exchanged`);
  }

  #leftMs(session: Session, tokens: Tokens): number {
    const { issuedAt, expiresAt } = tokens;
    if (expiresAt === undefined) return Infinity;
    const ageMs = this.#ageMs(session, tokens);
    // A token of unknown age is renewed to be safe. One that cannot be renewed gets the benefit of the doubt.
    const renewable = isRenewable(tokens) || tokens !== session.tokens || session.origin === 'upstream';
    return ageMs === Infinity && !renewable ? expiresAt - this.#clock.now() : expiresAt - issuedAt - ageMs;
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
