import type { Clock } from '../base/clock.ts';
import { hasCode, TokenFlowError, toTokenFlowError } from '../base/error.ts';
import type { Log } from '../base/log.ts';
import type { Tokens } from '../oauth/tokens.ts';
import type { Exchange, Provider } from '../providers/provider.ts';
import type { Expiry } from './expiry.ts';
import type { Revocations } from './revocations.ts';
import { renewed, type Session } from './session.ts';
import type { Lease } from './storage/lock.ts';
import type { SessionStore } from './store.ts';

/** For a token that is past its time by our clock, and that the provider still takes. */
const REPRIEVE_MS = 60_000;

export interface RenewalServices {
  readonly store: SessionStore;
  readonly expiry: Expiry;
  readonly revocations: Revocations;
  readonly clock: Clock;
  readonly log: Log;
  /** The session whose token is traded, renewed first if it is due or `rejected` is its token. */
  upstream(id: string, rejected?: string): Promise<Session | undefined>;
}

/** One attempt, under the session's lock, to give it a working token. Each step stores its result at once. */
export class Renewal {
  /** The copy that this attempt works from. */
  session: Session;
  readonly #provider: Provider;
  readonly #lease: Lease;
  readonly #services: RenewalServices;

  constructor(provider: Provider, session: Session, lease: Lease, services: RenewalServices) {
    this.session = session;
    this.#provider = provider;
    this.#lease = lease;
    this.#services = services;
  }

  async run(forced: boolean): Promise<void> {
    const { expiry } = this.#services;
    const { exchange } = this.#provider;
    const spent = forced || this.session.rejected === true;
    const grantDue = expiry.grantDueInMs(this.session) <= 0;
    if (exchange) {
      if (grantDue) await this.#renewGrant();
      if (spent || expiry.exchangeDueInMs(this.#provider, this.session) <= 0) await this.#exchange(exchange);
      else if (!grantDue) await this.#check();
    } else if (grantDue || spent) await this.#renewGrant();
    else await this.#check();
  }

  async #renewGrant(): Promise<void> {
    const { log, store, revocations } = this.#services;
    const { id, tokens: old, binding, provider: key } = this.session;
    if (old.refreshToken === undefined) return this.#confirm();
    let tokens = await this.#provider.refresh(this.session, () => {
      // After a freeze, another window may have used this refresh token, and a second use would end the grant.
      if (!this.#lease.held()) throw new TokenFlowError('cancelled', {});
    });
    let stored = this.#replace(old, tokens, false);
    if (!stored && store.get(id)?.ended) {
      // The reply came after another window had spent the same token and told the user. On some servers that ends the
      // whole grant, so the session returns only if the new token still works, and else the user is not told twice.
      tokens = await this.#provider.refresh({ tokens, binding });
      stored = this.#replace(old, tokens, true);
    }
    if (stored) {
      log.info(`${key}: refreshed session ${id}.`);
      return;
    }
    if (!store.get(id) && tokens.refreshToken !== old.refreshToken) revocations.add(key, { tokens, binding });
    throw new TokenFlowError('cancelled', {});
  }

  /** Stores tokens only in place of those that they came from. */
  #replace(old: Tokens, tokens: Tokens, evenIfEnded: boolean): boolean {
    const { clock, store } = this.#services;
    return store.update(this.session.id, (current) => {
      const { accessToken, refreshToken } = current.tokens;
      if (accessToken !== old.accessToken || refreshToken !== old.refreshToken) return undefined;
      if (current.ended && !evenIfEnded) return undefined;
      // Where there is an exchange, a 401 report is about the traded token, which is still the same.
      const rejected = this.#provider.exchange ? current.rejected : undefined;
      return (this.session = renewed(current, clock.now(), { tokens, rejected }));
    });
  }

  /** With no refresh token, all that can be done is to ask whether the token still works. */
  async #confirm(): Promise<void> {
    const { tokens } = this.session;
    const now = this.#services.clock.now();
    const expired = tokens.expiresAt !== undefined && tokens.expiresAt <= now;
    const identity = await this.#provider.identify(tokens).catch((error: unknown) => {
      throw expired && hasCode(error, 'tokenRejected') ? new TokenFlowError('tokenExpired', {}) : error;
    });
    if (expired && !identity) throw new TokenFlowError('tokenExpired', {});
    this.#save(expired ? { tokens: { ...tokens, expiresAt: now + REPRIEVE_MS } } : {});
  }

  /** The periodic check. Nobody is waiting for it, so a failure that is no verdict only puts it off. */
  async #check(): Promise<void> {
    try {
      await this.#provider.identify(this.session.tokens);
    } catch (error) {
      if (hasCode(error, 'tokenRejected')) {
        if (this.session.tokens.refreshToken === undefined) throw error;
        return this.#renewGrant();
      }
      this.#services.log.warn(`${this.#provider.key}: could not check a token: ${toTokenFlowError(error).message}`);
    }
    this.#save({});
  }

  async #exchange(exchange: Exchange): Promise<void> {
    const first = await this.#tradable();
    let traded: Tokens;
    try {
      traded = await exchange.trade(first);
    } catch (error) {
      if (!hasCode(error, 'tokenRejected')) throw error;
      const second = await this.#tradable(first);
      if (second === first) throw error;
      traded = await exchange.trade(second);
    }
    this.#save(this.session.origin === 'upstream' ? { tokens: traded } : { exchanged: traded });
    this.#services.log.info(`${this.#provider.key}: exchanged a token for session ${this.session.id}.`);
  }

  /** The token to trade; where one was rejected, a newer one if that can be had. */
  async #tradable(rejected?: string): Promise<string> {
    if (this.session.origin !== 'upstream') {
      if (rejected !== undefined && this.session.tokens.refreshToken !== undefined) await this.#renewGrant();
      return this.session.tokens.accessToken;
    }
    const upstream = await this.#services.upstream(this.session.source ?? '', rejected);
    if (!upstream || upstream.ended) throw new TokenFlowError('upstreamEnded', {});
    // A 401 for a token that could not be refreshed is no verdict on the grant.
    if (this.#services.expiry.isSpent(upstream)) throw new TokenFlowError('upstreamWaiting', {}, { retryable: true });
    return upstream.tokens.accessToken;
  }

  #save(change: Partial<Session>): void {
    const { store, clock } = this.#services;
    const { id, generation } = this.session;
    store.update(id, (current) =>
      current.generation === generation ? (this.session = renewed(current, clock.now(), change)) : undefined,
    );
  }
}
