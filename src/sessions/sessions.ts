import { waitAtMost, type Clock } from '../base/clock.ts';
import { Emitter, type Disposable } from '../base/emitter.ts';
import { hasCode, TokenFlowError, toTokenFlowError } from '../base/error.ts';
import type { Log } from '../base/log.ts';
import type { Tokens } from '../oauth/tokens.ts';
import type { Provider } from '../providers/provider.ts';
import { admit, placeFor, type Arrival } from './admission.ts';
import { Expiry } from './expiry.ts';
import { match, serves } from './matching.ts';
import { DEAD_GRANT_CODES } from './outcomes.ts';
import { CALLER_WAIT_MS, Refresher } from './refresher.ts';
import { Revocations } from './revocations.ts';
import { Schedule } from './schedule.ts';
import { renewed, served, signedOutBy, type Session } from './session.ts';
import { Notes } from './storage/notes.ts';
import type { Vault } from './storage/vault.ts';
import { recordId, SessionStore } from './store.ts';

/** The editor gives an extension 5 s to deactivate. */
const CLOSE_WAIT_MS = 4000;

/** The life of sessions in one window: taking them in, handing them out fresh, and signing them out. */
export class Sessions {
  readonly vault: Vault;
  readonly store: SessionStore;
  readonly notes: Notes;
  readonly expiry: Expiry;
  readonly refresher: Refresher;
  readonly revocations: Revocations;
  readonly #clock: Clock;
  readonly #log: Log;
  readonly #schedule: Schedule;
  readonly #rereaders = new Set<(session: Session) => Promise<void>>();
  readonly #willSignOut = new Emitter<Session>();

  /** Fires in the window where the user signs out, just before the session goes. */
  readonly onWillSignOut = this.#willSignOut.event;

  constructor(vault: Vault, clock: Clock, log: Log) {
    this.vault = vault;
    this.#clock = clock;
    this.#log = log;
    const store = (this.store = new SessionStore(vault));
    const expiry = (this.expiry = new Expiry(clock));
    const revocations = (this.revocations = new Revocations(vault, store, clock, log));
    this.notes = new Notes(vault);
    const reread = (session: Session): Promise<void> => this.#reread(session);
    this.refresher = new Refresher({ vault, store, expiry, revocations, clock, log, reread });
    this.#schedule = new Schedule(clock, log, () => [...this.refresher.jobs(), ...revocations.jobs()]);
    store.onDidUpdate(() => this.#schedule.review());
    store.onDidChange(({ removed }) => removed.forEach((session) => expiry.forget(session.id)));
  }

  /** The sessions that serve these scopes, one to an account, with tokens as fresh as can be had in time. */
  async find(key: string, scopes: readonly string[], accountId?: string): Promise<Session[]> {
    const provider = this.store.provider(key);
    if (!provider) return [];
    const among = (sessions: readonly Session[]): Session[] => {
      const ofAccount = sessions.filter((session) => accountId === undefined || session.account.id === accountId);
      return match(provider, ofAccount, scopes);
    };
    const look = (): Session[] => among(this.store.live(key));
    // A refused session gets another try, which only a caller who would otherwise get nothing waits for.
    const tries = among(this.store.refused(key)).flatMap((session) => this.refresher.freshen(provider, session) ?? []);
    if (tries.length === 0 || look().length > 0) return this.#serve(provider, look);
    await Promise.all(tries);
    return look();
  }

  /** One session, as `find` would give it; nothing where consumers cannot see it. */
  async fresh(id: string): Promise<Session | undefined> {
    const session = this.store.get(id);
    const provider = session && this.store.ownerOf(session);
    if (!provider) return undefined;
    const [stored] = await this.#serve(provider, () => [this.store.get(id) ?? []].flat());
    return this.store.live(provider.key).find((live) => live.id === stored?.id);
  }

  async reportRejected(key: string, accessToken: string): Promise<void> {
    const holders = (): Session[] =>
      this.store.live(key).filter((session) => served(session).accessToken === accessToken);
    // The caller may have the token from a window whose write has not been noticed here yet.
    if (holders().length === 0) this.vault.sync();
    await Promise.all(holders().map((session) => this.refresher.reportRejected(session.id, accessToken)));
  }

  /**
   * Stores tokens as a session, in place of the account's session with the same scopes. Where the provider has an
   * exchange, that runs first, and its refusal is thrown. Throws `cancelled` where `unless` dropped the arrival.
   */
  async adopt(provider: Provider, arrival: Arrival): Promise<Session> {
    await this.requireStorage();
    let exchanged: Tokens | undefined;
    try {
      if (arrival.origin !== 'upstream') exchanged = await provider.exchange?.trade(arrival.tokens.accessToken);
    } catch (error) {
      // The user has just approved these tokens, so they are kept, and the background goes on with the exchange.
      const passing = toTokenFlowError(error).retryable && !hasCode(error, 'exchangeBlocked');
      const keep = arrival.origin === 'signIn' && passing;
      if (keep) await this.#admit(provider, arrival, undefined);
      throw error;
    }
    const session = await this.#admit(provider, arrival, exchanged);
    await waitAtMost(this.#clock, CALLER_WAIT_MS, this.#checkNarrower(provider, session));
    return session;
  }

  /** The sessions of other providers whose tokens this provider's exchange can trade. */
  upstreamsOf(provider: Provider): Session[] {
    // Only providers that the user set up may share tokens: an extension's entry could name any exchange address.
    if (!provider.exchange || !provider.usesCopilotFiles) return [];
    return this.store
      .providers()
      .filter((other) => other.usesCopilotFiles && other.host === provider.host)
      .filter((other) => other.preset === provider.exchange?.upstream)
      .flatMap((other) => this.store.live(other.key));
  }

  /** Makes a session that lives on the token of one of `upstreamsOf`. */
  async borrow(provider: Provider, upstreamId: string): Promise<Session> {
    const upstream = await this.fresh(upstreamId);
    if (!upstream || !provider.exchange) throw new TokenFlowError('upstreamEnded', {});
    const tokens = await provider.exchange.trade(upstream.tokens.accessToken);
    const binding = await provider.bind(tokens);
    const identity = upstream.account;
    return this.adopt(provider, { tokens, binding, identity, origin: 'upstream', source: upstreamId, scopes: [] });
  }

  /** Removes the session in all windows at once. Revocation follows in the background, unless `revoke` is false. */
  async signOut(id: string, { revoke = true } = {}): Promise<void> {
    this.vault.sync();
    const session = this.store.get(id);
    if (!session) return;
    this.#willSignOut.fire(session);
    const last = this.vault.remove(recordId(id));
    this.#log.info(`${session.provider}: signed out of session ${id}.`);
    const ours = session.origin === 'signIn' || session.origin === 'import';
    if (revoke && ours && last?.kind === 'session' && !DEAD_GRANT_CODES.some((code) => code === last.ended?.code)) {
      this.revocations.add(last.provider, last);
    }
    const dependants = this.store.dependantsOf(id).map((other) => this.signOut(other.id));
    await Promise.all([this.vault.settle(recordId(id)), ...dependants]);
  }

  /** Before a session is given up as dead, `reread` may look for a newer token and `adopt` it. */
  addRereader(reread: (session: Session) => Promise<void>): Disposable {
    this.#rereaders.add(reread);
    return { dispose: () => this.#rereaders.delete(reread) };
  }

  /** Throws where this window could not keep a new session. */
  requireStorage(): Promise<void> {
    return this.vault.requireUsable();
  }

  /** Stops the background, and gives a refresh under way the time to store its reply. */
  async close(): Promise<void> {
    this.#schedule.dispose();
    this.vault.locks.dispose();
    await waitAtMost(this.#clock, CLOSE_WAIT_MS, this.refresher.idle());
    this.refresher.dispose();
    this.store.dispose();
    this.vault.dispose();
  }

  /** Looks again after a wait, in which a session may have given way to another, or this window stood still. */
  async #serve(provider: Provider, look: () => Session[]): Promise<Session[]> {
    const freshen = (sessions: Session[]): Promise<void>[] =>
      sessions.flatMap((session) => this.refresher.freshen(provider, session) ?? []);
    const found = look();
    const waits = freshen(found);
    if (waits.length === 0) return found;
    const rounds = Promise.all(waits).then(() => Promise.all(freshen(look())));
    await waitAtMost(this.#clock, CALLER_WAIT_MS, rounds);
    return look();
  }

  async #admit(provider: Provider, arrival: Arrival, exchanged: Tokens | undefined): Promise<Session> {
    await this.vault.prepareToWrite();
    const siblings = (): Session[] => this.store.all().filter((session) => session.provider === provider.key);
    const session = await this.vault.locks.run(`accounts-${provider.key}`, () => {
      for (let tries = 0; tries < 2; tries++) {
        this.vault.sync();
        if (arrival.unless?.()) break;
        const place = { ...placeFor(provider, arrival, siblings()), provider: provider.key };
        this.vault.update(recordId(place.id), (value) => {
          const current = value?.kind === 'session' ? value : undefined;
          const sameToken = current?.tokens.accessToken === arrival.tokens.accessToken;
          const known = arrival.origin === 'file' && sameToken && !signedOutBy(current);
          return known ? undefined : admit(place, arrival, exchanged, current, this.#clock.now());
        });
        // Missing where the session that was to be replaced has just been signed out.
        const stored = this.store.get(place.id);
        if (stored) return stored;
      }
      throw new TokenFlowError('cancelled', {});
    });
    for (const other of siblings()) {
      const outdated = signedOutBy(other) && other.origin !== 'file' && other.account.id === session.account.id;
      if (outdated && serves(provider, session, other.scopes)) this.vault.remove(recordId(other.id));
    }
    // What ended only because this session had, comes back with it.
    for (const { id } of this.store.dependantsOf(session.id)) {
      const now = this.#clock.now();
      this.store.update(id, (other) =>
        signedOutBy(other)?.code.startsWith('upstream') ? renewed(other, now, { rejected: other.rejected }) : undefined,
      );
    }
    await this.vault.settle(recordId(session.id));
    this.#log.info(`${provider.key}: stored session ${session.id} (${arrival.origin}).`);
    return session;
  }

  /** Where the server has ended them for this sign-in, callers must not go on getting their dead tokens. */
  async #checkNarrower(provider: Provider, wider: Session): Promise<void> {
    if (wider.origin !== 'signIn') return;
    const isNarrower = ({ id, origin, account, scopes }: Session): boolean =>
      id !== wider.id && origin === 'signIn' && account.id === wider.account.id && serves(provider, wider, scopes);
    const narrower = this.store.live(provider.key).filter(isNarrower);
    await Promise.all(narrower.map((session) => this.refresher.check(session)));
  }

  async #reread(session: Session): Promise<void> {
    for (const reread of this.#rereaders) {
      await reread(session).catch((error: unknown) => {
        this.#log.warn(`${session.provider}: found no newer token: ${toTokenFlowError(error).message}`);
      });
    }
  }
}
