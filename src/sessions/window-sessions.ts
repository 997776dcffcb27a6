import { waitAtMost } from '../base/clock.ts';
import { Emitter, type Disposable } from '../base/emitter.ts';
import { hasCode, TokenFlowError, toTokenFlowError } from '../base/error.ts';
import type { Tokens } from '../oauth/tokens.ts';
import type { Provider } from '../providers/provider.ts';
import { Expiry, type Health } from './expiry.ts';
import { match, serves } from './matching.ts';
import type { NewSession } from './new-session.ts';
import { DEAD_GRANT_CODES } from './outcomes.ts';
import { CALLER_WAIT_MS, Refresher, type RefreshCounts } from './refresher.ts';
import { Revocations } from './revocations.ts';
import { Schedule } from './schedule.ts';
import type { SessionServices } from './services.ts';
import { served, type Session } from './session.ts';
import type { LinkableSessions, Sessions } from './sessions.ts';
import { SessionStore } from './store.ts';
import { storeNewSession } from './store-new-session.ts';
import { recordId } from './stored-records.ts';

/** The editor gives an extension 5 s to deactivate. */
const CLOSE_WAIT_MS = 4000;

/** The life of sessions in one window: taking them in, handing them out fresh, and signing them out. */
export class WindowSessions implements LinkableSessions {
  readonly onDidChange: Sessions['onDidChange'];
  readonly onSignInNeeded: Sessions['onSignInNeeded'];
  readonly onNotRevoked: Sessions['onNotRevoked'];
  readonly #services: SessionServices;
  readonly #store: SessionStore;
  readonly #expiry: Expiry;
  readonly #refresher: Refresher;
  readonly #revocations: Revocations;
  readonly #schedule: Schedule;
  readonly #rereaders = new Set<(session: Session) => Promise<void>>();
  readonly #update = new Emitter();
  readonly #willSignOut = new Emitter<Session>();

  readonly onDidUpdate = this.#update.event;
  readonly onWillSignOut = this.#willSignOut.event;

  constructor(services: SessionServices) {
    const { vault, providers, clock, log } = services;
    this.#services = services;
    const store = (this.#store = new SessionStore(vault, providers));
    const expiry = (this.#expiry = new Expiry(clock));
    const revocations = (this.#revocations = new Revocations(services));
    const reread = (session: Session): Promise<void> => this.#reread(session);
    const refresher = (this.#refresher = new Refresher({ ...services, store, expiry, revocations, reread }));
    this.#schedule = new Schedule(clock, log, () => [...refresher.jobs(), ...revocations.jobs()]);
    this.onDidChange = store.onDidChange;
    this.onSignInNeeded = refresher.onEnded;
    this.onNotRevoked = revocations.onRefused;
    store.onDidUpdate(() => {
      this.#schedule.review();
      this.#update.fire();
    });
    refresher.onSpent(() => this.#update.fire());
    store.onDidChange(({ removed }) => removed.forEach((session) => expiry.forget(session.id)));
  }

  live(key: string): readonly Session[] {
    return this.#store.live(key);
  }

  all(): Session[] {
    return this.#store.all();
  }

  get(id: string): Session | undefined {
    return this.#store.get(id);
  }

  ownerOf(session: Session): Provider | undefined {
    return this.#store.ownerOf(session);
  }

  healthOf(session: Session): Health {
    return this.#expiry.healthOf(this.ownerOf(session), session);
  }

  isRevoking(key: string): boolean {
    return this.#revocations.isPending(key);
  }

  refreshCounts(key: string): RefreshCounts {
    return this.#refresher.counts.get(key) ?? { refreshes: 0, failures: 0, rateLimits: 0 };
  }

  refreshNow(id: string): Promise<void> {
    return this.#refresher.refreshNow(id);
  }

  useLinked(isInUse: (session: Session) => boolean): void {
    this.#store.useLinked(isInUse);
  }

  withoutRefresh<T>(id: string, work: (session: Session | undefined) => Promise<T>): Promise<T> {
    const { vault } = this.#services;
    return vault.locks.run(recordId(id), async () => {
      await vault.settle(recordId(id));
      return work(this.get(id));
    });
  }

  /** Settles when no refresh is under way. */
  idle(): Promise<void> {
    return this.#refresher.idle();
  }

  async find(key: string, scopes: readonly string[], accountId?: string): Promise<Session[]> {
    const provider = this.#services.providers.get(key);
    if (!provider) return [];
    const among = (sessions: readonly Session[]): Session[] => {
      const ofAccount = sessions.filter((session) => accountId === undefined || session.account.id === accountId);
      return match(provider, ofAccount, scopes);
    };
    const look = (): Session[] => among(this.#store.live(key));
    // A refused session gets another try, which only a caller who would otherwise get nothing waits for.
    const tries = among(this.#store.refused(key)).flatMap(
      (session) => this.#refresher.freshen(provider, session) ?? [],
    );
    if (tries.length === 0 || look().length > 0) return this.#serve(provider, look);
    await Promise.all(tries);
    return look();
  }

  async fresh(id: string): Promise<Session | undefined> {
    const session = this.#store.get(id);
    const provider = session && this.#store.ownerOf(session);
    if (!provider) return undefined;
    const [stored] = await this.#serve(provider, () => [this.#store.get(id) ?? []].flat());
    return this.#store.live(provider.key).find((live) => live.id === stored?.id);
  }

  async reportRejected(key: string, accessToken: string): Promise<void> {
    const holders = (): Session[] =>
      this.#store.live(key).filter((session) => served(session).accessToken === accessToken);
    // The caller may have the token from a window whose write has not been noticed here yet.
    if (holders().length === 0) this.#services.vault.sync();
    await Promise.all(holders().map((session) => this.#refresher.reportRejected(session.id, accessToken)));
  }

  async adopt(provider: Provider, incoming: NewSession): Promise<Session> {
    await this.#services.vault.requireUsable();
    let exchanged: Tokens | undefined;
    try {
      const trades = provider.exchange !== undefined && incoming.origin !== 'upstream';
      if (trades) exchanged = await this.#services.connect(provider).trade(incoming.tokens.accessToken);
    } catch (error) {
      // The user has just approved these tokens, so they are kept, and the background goes on with the exchange.
      const passing = toTokenFlowError(error).retryable && !hasCode(error, 'exchangeBlocked');
      const keep = incoming.origin === 'signIn' && passing;
      if (keep) await storeNewSession(this.#services, this.#store, provider, incoming, undefined);
      throw error;
    }
    const session = await storeNewSession(this.#services, this.#store, provider, incoming, exchanged);
    await waitAtMost(this.#services.clock, CALLER_WAIT_MS, this.#checkNarrower(provider, session));
    return session;
  }

  upstreamsOf(provider: Provider): Session[] {
    // Only providers that the user set up may share tokens: an extension's entry could name any exchange address.
    if (!provider.exchange || !provider.usesCopilotFiles) return [];
    return this.#services.providers
      .all()
      .filter((other) => other.usesCopilotFiles && other.host === provider.host)
      .filter((other) => other.preset === provider.exchange?.upstream)
      .flatMap((other) => this.#store.live(other.key));
  }

  async borrow(provider: Provider, upstreamId: string): Promise<Session> {
    const upstream = await this.fresh(upstreamId);
    if (!upstream || !provider.exchange) throw new TokenFlowError('upstreamEnded', {});
    const connection = this.#services.connect(provider);
    const tokens = await connection.trade(upstream.tokens.accessToken);
    const binding = await connection.bind(tokens);
    const identity = upstream.account;
    return this.adopt(provider, { tokens, binding, identity, origin: 'upstream', source: upstreamId, scopes: [] });
  }

  async signOut(id: string, { revoke = true } = {}): Promise<void> {
    this.#services.vault.sync();
    const session = this.#store.get(id);
    if (!session) return;
    this.#willSignOut.fire(session);
    const last = this.#services.vault.remove(recordId(id));
    this.#services.log.info(`${session.provider}: signed out of session ${id}.`);
    const ours = session.origin === 'signIn' || session.origin === 'import';
    if (revoke && ours && last?.kind === 'session' && !DEAD_GRANT_CODES.some((code) => code === last.ended?.code)) {
      this.#revocations.add(last.provider, last);
    }
    const dependants = this.#store.dependantsOf(id).map((other) => this.signOut(other.id));
    await Promise.all([this.#services.vault.settle(recordId(id)), ...dependants]);
  }

  addRereader(reread: (session: Session) => Promise<void>): Disposable {
    this.#rereaders.add(reread);
    return { dispose: () => this.#rereaders.delete(reread) };
  }

  /** Stops the background, and gives a refresh under way the time to store its reply. */
  async close(): Promise<void> {
    this.#schedule.dispose();
    this.#services.vault.locks.dispose();
    await waitAtMost(this.#services.clock, CLOSE_WAIT_MS, this.#refresher.idle());
    this.#refresher.dispose();
    this.#store.dispose();
    this.#services.vault.dispose();
  }

  /** Looks again after a wait, in which a session may have given way to another, or this window stood still. */
  async #serve(provider: Provider, look: () => Session[]): Promise<Session[]> {
    const freshen = (sessions: Session[]): Promise<void>[] =>
      sessions.flatMap((session) => this.#refresher.freshen(provider, session) ?? []);
    const found = look();
    const waits = freshen(found);
    if (waits.length === 0) return found;
    const rounds = Promise.all(waits).then(() => Promise.all(freshen(look())));
    await waitAtMost(this.#services.clock, CALLER_WAIT_MS, rounds);
    return look();
  }

  /** Where the server has ended them for this sign-in, callers must not go on getting their dead tokens. */
  async #checkNarrower(provider: Provider, wider: Session): Promise<void> {
    if (wider.origin !== 'signIn') return;
    const isNarrower = ({ id, origin, account, scopes }: Session): boolean =>
      id !== wider.id && origin === 'signIn' && account.id === wider.account.id && serves(provider, wider, scopes);
    const narrower = this.#store.live(provider.key).filter(isNarrower);
    await Promise.all(narrower.map((session) => this.#refresher.check(session)));
  }

  async #reread(session: Session): Promise<void> {
    for (const reread of this.#rereaders) {
      await reread(session).catch((error: unknown) => {
        this.#services.log.warn(`${session.provider}: found no newer token: ${toTokenFlowError(error).message}`);
      });
    }
  }
}
