import { hasCode, TokenFlowError, toTokenFlowError } from '../base/error.ts';
import { isRenewable, type Tokens } from '../oauth/tokens.ts';
import type { Connection } from '../providers/connection/connection.ts';
import type { Provider } from '../providers/provider.ts';
import type { Lease } from '../storage/lock.ts';
import type { Expiry } from './expiry.ts';
import type { Revocations } from './revocations.ts';
import type { SessionServices } from './services.ts';
import { renewed, type Session } from './session.ts';
import type { SessionStore } from './store.ts';

/** For a token that is past its time by our clock, and that the provider still takes. */
const REPRIEVE_MS = 60_000;
/** Servers take a token for a little while after its expiry, so only later does that show our time to be wrong. */
const SERVER_LEEWAY_MS = 300_000;

/** `due`: whatever is due. `forced`: a new token in any case. `check`: find out whether the token still works. */
export type Purpose = 'due' | 'forced' | 'check';

export interface RenewalServices extends SessionServices {
  readonly store: SessionStore;
  readonly expiry: Expiry;
  readonly revocations: Revocations;
  /** The session whose token is traded, renewed first if it is due or `rejected` is its token. */
  upstream(id: string, rejected?: string): Promise<Session | undefined>;
}

/** One attempt, under the session's lock, to give it a working token. Each step stores its result at once. */
export class Renewal {
  /** The copy that this attempt works from. */
  session: Session;
  readonly #provider: Provider;
  readonly #connection: Connection;
  readonly #lease: Lease;
  readonly #services: RenewalServices;

  constructor(provider: Provider, session: Session, lease: Lease, services: RenewalServices) {
    this.session = session;
    this.#provider = provider;
    this.#connection = services.connect(provider);
    this.#lease = lease;
    this.#services = services;
  }

  async run(purpose: Purpose): Promise<void> {
    const { expiry } = this.#services;
    const { exchange } = this.#provider;
    const spent = purpose === 'forced' || this.session.rejected === true || this.session.refused !== undefined;
    const grantDue = expiry.grantDueInMs(this.#provider, this.session) <= 0;
    if (exchange) {
      if (grantDue) await this.#renewGrant();
      if (spent || expiry.exchangeDueInMs(this.#provider, this.session) <= 0) await this.#exchange();
      else if (!grantDue) await this.#check();
    } else if (grantDue || spent) await this.#renewGrant();
    else if (purpose !== 'check') await this.#check();
    else if (!(await this.tokenWorks())) await this.#renewGrant();
  }

  /** True only if the server says so. */
  tokenWorks(): Promise<boolean> {
    return this.#connection.accepts(this.session.tokens).catch(() => false);
  }

  async #renewGrant(): Promise<void> {
    const { log, store, revocations, expiry } = this.#services;
    const { id, tokens: old, binding, scopes, provider: key } = this.session;
    if (!isRenewable(old)) return this.#confirm();
    const retryAfterMs = expiry.refreshableInMs(this.session);
    if (retryAfterMs > 0) throw new TokenFlowError('refreshTooEarly', {}, { retryable: true, retryAfterMs });
    const onRotated = (refreshToken: string): void => this.#keepRotated(old, refreshToken);
    const beforeSend = (): void => {
      // After a freeze, another window may have used this refresh token, and a second use would end the grant.
      if (!this.#lease.held()) throw new TokenFlowError('cancelled', {});
    };
    let tokens = await this.#connection.refresh(this.session, { beforeSend, onRotated });
    let stored = this.#replace(old, tokens, false);
    if (!stored && store.get(id)?.ended) {
      // The reply came after another window had spent the same token and told the user. On some servers that ends the
      // whole grant, so the session returns only if the new token still works, and else the user is not told twice.
      tokens = await this.#connection.refresh({ tokens, binding, scopes });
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

  /** The refresh has failed, and goes on counting as a failure, but the old refresh token is spent. */
  #keepRotated(old: Tokens, refreshToken: string): void {
    this.#services.store.update(this.session.id, (current) => {
      if (current.tokens.refreshToken !== old.refreshToken) return undefined;
      const tokens = { ...current.tokens, refreshToken };
      return (this.session = { ...current, tokens, generation: current.generation + 1 });
    });
  }

  /** With no refresh token, all that can be done is to ask whether the token still works. */
  async #confirm(): Promise<void> {
    const { clock, expiry } = this.#services;
    const { tokens } = this.session;
    const overdueMs = -expiry.grantDueInMs(this.#provider, this.session);
    if (overdueMs < 0) {
      await this.#connection.identify(tokens);
      this.#save({});
      return;
    }
    const inDoubt = tokens.outlivedExpiry === true || overdueMs > SERVER_LEEWAY_MS;
    const accepted =
      inDoubt &&
      (await this.#connection.accepts(tokens).catch((error: unknown) => {
        if (hasCode(error, 'tokenRejected', 'tokenDoubted')) return false;
        throw error;
      }));
    if (!accepted) throw new TokenFlowError('tokenExpired', {});
    const issuedAt = clock.now();
    this.#save({ tokens: { ...tokens, issuedAt, expiresAt: issuedAt + REPRIEVE_MS, outlivedExpiry: true } });
  }

  /** The periodic check. Nobody is waiting for it, so a failure that is no verdict only puts it off. */
  async #check(): Promise<void> {
    try {
      await this.#connection.identify(this.session.tokens);
    } catch (error) {
      if (hasCode(error, 'tokenRejected')) {
        if (!isRenewable(this.session.tokens)) throw error;
        return this.#renewGrant();
      }
      this.#services.log.warn(`${this.#provider.key}: could not check a token: ${toTokenFlowError(error).message}`);
    }
    this.#save({});
  }

  async #exchange(): Promise<void> {
    const first = await this.#tradable();
    let traded: Tokens;
    try {
      traded = await this.#connection.trade(first);
    } catch (error) {
      if (!hasCode(error, 'tokenRejected')) throw error;
      const second = await this.#tradable(first);
      if (second === first) throw error;
      traded = await this.#connection.trade(second);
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
    if (this.#services.expiry.isSpent(upstream)) {
      throw new TokenFlowError('upstreamWaiting', {}, { retryable: true, refused: upstream.refused !== undefined });
    }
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
