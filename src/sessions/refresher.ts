import { backoffLeftMs, elapsedMs, mayHurry, nextRefusalCheckMs } from '../base/backoff.ts';
import { waitAtMost } from '../base/clock.ts';
import { Emitter } from '../base/emitter.ts';
import { toTokenFlowError } from '../base/error.ts';
import type { Provider } from '../providers/provider.ts';
import type { Lease } from '../storage/lock.ts';
import { Outcomes, type OutcomeServices } from './outcomes.ts';
import { Renewal, type Purpose, type RenewalServices } from './renewal.ts';
import type { Job } from './schedule.ts';
import { served, type Session } from './session.ts';
import { recordId } from './stored-records.ts';

/** Leaves room within the 5 s that callers are promised. */
export const CALLER_WAIT_MS = 4500;
/** How many 401 reports a session acts on. */
const REJECTION_LIMITS = [
  { count: 3, withinMs: 60_000 },
  { count: 10, withinMs: 3_600_000 },
];
const REJECTIONS_KEPT = 10;

export interface RefreshCounts {
  refreshes: number;
  failures: number;
  rateLimits: number;
}

type Need = (provider: Provider, session: Session) => boolean;

/** Decides when a session is renewed, one attempt at a time across all windows. */
export class Refresher {
  /** By provider key, since this window opened. */
  readonly counts = new Map<string, RefreshCounts>();
  readonly #services: OutcomeServices & RenewalServices;
  readonly #flights = new Map<string, { done: Promise<void>; startedMs: number }>();
  /** Locks that stay ours while the disk refuses the new token, so that no other window uses the spent one. */
  readonly #kept = new Map<string, Lease>();
  readonly #outcomes: Outcomes;
  /** The failing sessions whose tokens still worked at the last look. */
  readonly #failing = new Set<string>();
  readonly #spent = new Emitter();
  #disposed = false;

  /** Fires when a token expires while its refresh is failing, which nothing that is stored shows. */
  readonly onSpent = this.#spent.event;
  /** Fires once, in one window, when a session has ended or is refused. */
  readonly onEnded: Outcomes['onSignedOut'];

  constructor(services: OutcomeServices) {
    const upstream = async (id: string, rejected?: string): Promise<Session | undefined> => {
      await (rejected === undefined ? this.#renew(id, this.#wantedByCaller) : this.reportRejected(id, rejected));
      return services.store.get(id);
    };
    this.#services = { ...services, upstream };
    this.#outcomes = new Outcomes(services);
    this.onEnded = this.#outcomes.onSignedOut;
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

  async refreshNow(id: string): Promise<void> {
    const { store, clock } = this.#services;
    const generation = store.get(id)?.generation;
    await this.#flights.get(id)?.done;
    const need: Need = (_, { generation: current, failure }) =>
      current === generation && (!failure || elapsedMs(failure.at, clock.now()) >= failure.retryAfterMs);
    await this.#renew(id, need, 'forced');
  }

  /** Finds out whether the server still honours a session whose token has not expired. */
  check({ id, generation }: Session): Promise<void> {
    return this.#renew(id, (_, session) => session.generation === generation && !session.failure, 'check');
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
      yield* this.#expiryJob(session);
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

  *#expiryJob(session: Session): Iterable<Job> {
    const dueInMs = this.#services.expiry.spentInMs(session);
    if (!session.failure) this.#failing.delete(session.id);
    else if (dueInMs > 0) this.#failing.add(session.id);
    if (!this.#failing.has(session.id)) return;
    const run = (): Promise<void> => {
      this.#failing.delete(session.id);
      this.#spent.fire();
      return Promise.resolve();
    };
    yield { id: `${session.id} expiry`, dueInMs, run };
  }

  #dueInMs(provider: Provider, session: Session): number {
    const { expiry, clock } = this.#services;
    const dueInMs = Math.min(expiry.dueInMs(provider, session), expiry.checkDueInMs(provider, session));
    const { failure, refused } = session;
    const now = clock.now();
    // From the token's expiry on, the user must not wait out a long back-off to learn of a refusal.
    const decidedInMs =
      failure?.refusals && !refused ? Math.max(expiry.spentInMs(session), nextRefusalCheckMs(failure, now)) : Infinity;
    return Math.max(dueInMs, Math.min(backoffLeftMs(failure, now), decidedInMs));
  }

  readonly #wantedByCaller: Need = (provider, session) => {
    const { expiry, clock } = this.#services;
    if (expiry.dueInMs(provider, session) > 0) return false;
    const now = clock.now();
    return backoffLeftMs(session.failure, now) <= 0 || (expiry.isSpent(session) && mayHurry(session.failure, now));
  };

  #renew(id: string, need: Need, purpose: Purpose = 'due'): Promise<void> {
    const { clock, log } = this.#services;
    let flight = this.#flights.get(id);
    if (!flight) {
      const done = this.#underLock(id, need, purpose)
        .catch((error: unknown) => log.error(`Session ${id}: ${toTokenFlowError(error).message}`))
        .finally(() => this.#flights.delete(id));
      flight = { done, startedMs: clock.monotonic() };
      this.#flights.set(id, flight);
    }
    return flight.done;
  }

  async #underLock(id: string, need: Need, purpose: Purpose): Promise<void> {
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
      await this.#attempt(new Renewal(...target, lease, this.#services), purpose);
      await vault.settle(recordId(id));
    } finally {
      if (vault.isUnshared(recordId(id)) && !this.#disposed) this.#kept.set(id, lease);
      else lease.release();
      if (vault.isRemoved(recordId(id))) vault.locks.discard(recordId(id));
    }
  }

  async #attempt(renewal: Renewal, purpose: Purpose): Promise<void> {
    const { provider: key, tokens, exchanged } = renewal.session;
    const counts = this.counts.get(key) ?? { refreshes: 0, failures: 0, rateLimits: 0 };
    this.counts.set(key, counts);
    try {
      await renewal.run(purpose);
      if (served(renewal.session).accessToken !== (exchanged ?? tokens).accessToken) counts.refreshes++;
    } catch (thrown) {
      const error = toTokenFlowError(thrown);
      if (error.code === 'cancelled') return;
      counts.failures++;
      if (error.code === 'rateLimited') counts.rateLimits++;
      await this.#outcomes.record(renewal, error);
    }
  }
}
