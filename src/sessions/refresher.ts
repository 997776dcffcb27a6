import { waitAtMost } from '../base/clock.ts';
import { Emitter } from '../base/emitter.ts';
import { hasCode, toTokenFlowError, type TokenFlowError } from '../base/error.ts';
import type { Provider } from '../providers/provider.ts';
import { backoffLeftMs, elapsedMs, mayHurry, nextFailure } from './backoff.ts';
import { Renewal, type RenewalServices } from './renewal.ts';
import type { Job } from './schedule.ts';
import { served, type Session } from './session.ts';
import type { Lease } from './storage/lock.ts';
import type { Vault } from './storage/vault.ts';
import { recordId } from './store.ts';

/** Leaves room within the 5 s that callers are promised. */
export const CALLER_WAIT_MS = 4500;
/** How many 401 reports a session acts on. */
const REJECTION_LIMITS = [
  { count: 3, withinMs: 60_000 },
  { count: 10, withinMs: 3_600_000 },
];
const REJECTIONS_KEPT = 10;

export interface Counts {
  refreshes: number;
  failures: number;
  rateLimits: number;
}

export interface RefresherServices extends Omit<RenewalServices, 'upstream'> {
  readonly vault: Vault;
  /** Looks for a newer token where the session's came from, and stores it. */
  reread(session: Session): Promise<void>;
}

type Need = (provider: Provider, session: Session) => boolean;

/** Decides when a session is renewed, one attempt at a time across all windows, and what a failure means. */
export class Refresher {
  /** By provider key, since this window opened. */
  readonly counts = new Map<string, Counts>();
  readonly #services: RefresherServices & RenewalServices;
  readonly #flights = new Map<string, { done: Promise<void>; startedMs: number }>();
  /** Locks that stay ours while the disk refuses the new token, so that no other window uses the spent one. */
  readonly #kept = new Map<string, Lease>();
  readonly #ended = new Emitter<Session>();
  #disposed = false;

  /** Fires in the one window that met the verdict. */
  readonly onEnded = this.#ended.event;

  constructor(services: RefresherServices) {
    const upstream = async (id: string, rejected?: string): Promise<Session | undefined> => {
      await (rejected === undefined ? this.#renew(id, this.#wantedByCaller) : this.reportRejected(id, rejected));
      return services.store.get(id);
    };
    this.#services = { ...services, upstream };
  }

  /** What a caller should wait for before taking this session's token; nothing while the token is good. */
  freshen(provider: Provider, session: Session): Promise<void> | undefined {
    const { clock, expiry } = this.#services;
    if (expiry.dueInMs(provider, session) > 0) return undefined;
    if (!this.#flights.has(session.id) && !this.#wantedByCaller(provider, session)) return undefined;
    const done = this.#renew(session.id, this.#wantedByCaller);
    // While the token still works, a refresh that hangs holds up only the callers of its first seconds.
    const waitedMs = expiry.isSpent(session) ? 0 : clock.monotonic() - (this.#flights.get(session.id)?.startedMs ?? 0);
    return waitAtMost(clock, CALLER_WAIT_MS - waitedMs, done);
  }

  async reportRejected(id: string, accessToken: string): Promise<void> {
    const { store, clock, log } = this.#services;
    store.update(id, (session) => {
      if (session.rejected || session.ended || served(session).accessToken !== accessToken) return undefined;
      const now = clock.now();
      const past = session.rejections ?? [];
      const recent = (withinMs: number): number => past.filter((at) => elapsedMs(at, now) < withinMs).length;
      if (REJECTION_LIMITS.some(({ count, withinMs }) => recent(withinMs) >= count)) {
        log.debug(`${session.provider}: ignored a 401 report for session ${id}, which has had too many.`);
        return undefined;
      }
      return { ...session, rejected: true, rejections: [...past, now].slice(-REJECTIONS_KEPT) };
    });
    await this.#flights.get(id)?.done;
    await this.#renew(id, (_, session) => session.rejected === true && mayHurry(session.failure, clock.now()));
  }

  /** The user's own request, which only `Retry-After` holds back. */
  async refreshNow(id: string): Promise<void> {
    const { store, clock } = this.#services;
    const generation = store.get(id)?.generation;
    await this.#flights.get(id)?.done;
    const need: Need = (_, { generation: current, failure }) =>
      current === generation && (!failure || elapsedMs(failure.at, clock.now()) >= failure.retryAfterMs);
    await this.#renew(id, need, true);
  }

  *jobs(): Iterable<Job> {
    const { store, vault } = this.#services;
    for (const [id, lease] of this.#kept) {
      if (vault.isUnshared(recordId(id))) continue;
      this.#kept.delete(id);
      lease.release();
    }
    for (const session of store.all()) {
      const provider = session.ended ? undefined : store.ownerOf(session);
      if (!provider) continue;
      const run = (): Promise<void> => this.#renew(session.id, (owner, latest) => this.#dueInMs(owner, latest) <= 0);
      yield { id: session.id, dueInMs: this.#dueInMs(provider, session), run };
    }
  }

  /** Settles when no attempt is under way. */
  async idle(): Promise<void> {
    await Promise.all([...this.#flights.values()].map((flight) => flight.done));
  }

  dispose(): void {
    this.#disposed = true;
    for (const lease of this.#kept.values()) lease.release();
  }

  #dueInMs(provider: Provider, session: Session): number {
    const { expiry, clock } = this.#services;
    const dueInMs = Math.min(expiry.dueInMs(provider, session), expiry.checkDueInMs(provider, session));
    return Math.max(dueInMs, backoffLeftMs(session.failure, clock.now()));
  }

  readonly #wantedByCaller: Need = (provider, session) => {
    const { expiry, clock } = this.#services;
    if (expiry.dueInMs(provider, session) > 0) return false;
    const now = clock.now();
    return backoffLeftMs(session.failure, now) <= 0 || (expiry.isSpent(session) && mayHurry(session.failure, now));
  };

  #renew(id: string, need: Need, forced = false): Promise<void> {
    const { clock, log } = this.#services;
    let flight = this.#flights.get(id);
    if (!flight) {
      const done = this.#underLock(id, need, forced)
        .catch((error: unknown) => log.error(`Session ${id}: ${toTokenFlowError(error).message}`))
        .finally(() => this.#flights.delete(id));
      flight = { done, startedMs: clock.monotonic() };
      this.#flights.set(id, flight);
    }
    return flight.done;
  }

  async #underLock(id: string, need: Need, forced: boolean): Promise<void> {
    const { store, vault } = this.#services;
    const needy = (): [Provider, Session] | undefined => {
      const session = store.get(id);
      const provider = session && !session.ended ? store.ownerOf(session) : undefined;
      return session && provider && need(provider, session) ? [provider, session] : undefined;
    };
    const kept = this.#kept.get(id);
    this.#kept.delete(id);
    if (kept?.held() === false) kept.release();
    const lease = kept?.held() ? kept : await vault.locks.acquire(recordId(id), () => needy() !== undefined);
    if (!lease) return;
    try {
      await vault.settle(recordId(id));
      const target = needy();
      if (!target) return;
      await this.#attempt(new Renewal(...target, lease, this.#services), forced);
      await vault.settle(recordId(id));
    } finally {
      if (vault.isUnshared(recordId(id)) && !this.#disposed) this.#kept.set(id, lease);
      else lease.release();
      if (vault.isRemoved(recordId(id))) vault.locks.discard(recordId(id));
    }
  }

  async #attempt(renewal: Renewal, forced: boolean): Promise<void> {
    const { provider: key, tokens, exchanged } = renewal.session;
    const counts = this.counts.get(key) ?? { refreshes: 0, failures: 0, rateLimits: 0 };
    this.counts.set(key, counts);
    try {
      await renewal.run(forced);
      if (served(renewal.session).accessToken !== (exchanged ?? tokens).accessToken) counts.refreshes++;
    } catch (thrown) {
      const error = toTokenFlowError(thrown);
      if (error.code === 'cancelled') return;
      counts.failures++;
      if (error.code === 'rateLimited') counts.rateLimits++;
      await this.#fail(renewal.session, error);
    }
  }

  async #fail(session: Session, error: TokenFlowError): Promise<void> {
    const { store, clock, log } = this.#services;
    const { id, provider: key, generation } = session;
    const mark = (change: (current: Session) => Partial<Session>): boolean =>
      store.update(id, (current) =>
        current.generation === generation && !current.ended ? { ...current, ...change(current) } : undefined,
      );
    const dead = hasCode(error, 'grantDead', 'tokenRejected', 'tokenExpired', 'upstreamEnded');
    if (!dead && !hasCode(error, 'noSubscription', 'clientNotAllowed')) {
      log.warn(`${key}: could not renew session ${id}, and will try again: ${error.message}`);
      mark((current) => ({ failure: nextFailure(current.failure, error, clock.now()) }));
      return;
    }
    if (dead) await this.#services.reread(session);
    const ended = { code: error.code, details: error.details };
    if (!mark(() => ({ ended, failure: undefined }))) return;
    log.warn(`${key}: the provider ended session ${id}: ${error.message}`);
    // The upstream session's own end has been announced already.
    if (error.code !== 'upstreamEnded') this.#ended.fire({ ...session, ended });
  }
}
