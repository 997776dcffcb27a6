import { randomUUID } from 'node:crypto';
import type { Clock } from '../base/clock.ts';
import { Emitter } from '../base/emitter.ts';
import { toTokenFlowError, type TokenFlowError } from '../base/error.ts';
import type { Log } from '../base/log.ts';
import type { Credential, Provider } from '../providers/provider.ts';
import { backoffLeftMs, nextFailure } from './backoff.ts';
import type { Job } from './schedule.ts';
import type { Revocation } from './storage/record.ts';
import type { Vault } from './storage/vault.ts';
import type { SessionStore } from './store.ts';

const GIVE_UP_MS = 7 * 86_400_000;
/** A refusal may come from something in between, so it gets a few tries too. After them, the user is told. */
const QUICK_TRIES = 3;

/** Access that still stands at the server after a sign-out. */
export interface Unrevoked {
  readonly provider: Provider;
  /** Absent where the server offers no way to revoke. */
  readonly error?: TokenFlowError | undefined;
  readonly stillTrying: boolean;
}

/** Tokens of signed-out sessions, kept until their provider has been told. */
export class Revocations {
  readonly #vault: Vault;
  readonly #store: SessionStore;
  readonly #clock: Clock;
  readonly #log: Log;
  readonly #refused = new Emitter<Unrevoked>();

  /** Fires once for a sign-out whose grant lives on at the server. */
  readonly onRefused = this.#refused.event;

  constructor(vault: Vault, store: SessionStore, clock: Clock, log: Log) {
    this.#vault = vault;
    this.#store = store;
    this.#clock = clock;
    this.#log = log;
  }

  add(provider: string, { tokens, binding }: Credential): void {
    const revocation: Revocation = { kind: 'revocation', provider, tokens, binding, signedOutAt: this.#clock.now() };
    this.#vault.update(`revocation-${randomUUID()}`, () => revocation);
  }

  *jobs(): Iterable<Job> {
    for (const [id, value] of this.#vault.entries()) {
      if (value.kind === 'revocation') yield { id, dueInMs: this.#dueInMs(id), run: () => this.#run(id) };
    }
  }

  #ownerOf({ provider: key, binding }: Revocation): Provider | undefined {
    const provider = this.#store.provider(key);
    return provider?.owns(binding) ? provider : undefined;
  }

  #dueInMs(id: string): number {
    const value = this.#vault.get(id);
    if (value?.kind !== 'revocation') return Infinity;
    const now = this.#clock.now();
    return this.#ownerOf(value) ? backoffLeftMs(value.failure, now) : value.signedOutAt + GIVE_UP_MS - now;
  }

  async #run(id: string): Promise<void> {
    const lease = await this.#vault.locks.acquire(id, () => this.#dueInMs(id) <= 0);
    try {
      this.#vault.sync();
      const value = this.#vault.get(id);
      if (lease && value?.kind === 'revocation' && this.#dueInMs(id) <= 0) await this.#revoke(id, value);
    } finally {
      lease?.release();
      if (this.#vault.isRemoved(id)) this.#vault.locks.discard(id);
    }
  }

  async #revoke(id: string, revocation: Revocation): Promise<void> {
    const provider = this.#ownerOf(revocation);
    const tries = (revocation.failure?.count ?? 0) + 1;
    let revoked = false;
    let error: TokenFlowError | undefined;
    try {
      revoked = (await provider?.revoke(revocation)) ?? false;
    } catch (thrown) {
      error = toTokenFlowError(thrown);
      this.#log.warn(`${revocation.provider}: revocation failed: ${error.message}`);
    }
    const now = this.#clock.now();
    const mayPass = tries < QUICK_TRIES || (error?.retryable === true && !error.refused);
    const failure =
      error && mayPass && now - revocation.signedOutAt < GIVE_UP_MS && nextFailure(revocation.failure, error, now);
    if (failure) this.#vault.update(id, () => ({ ...revocation, failure }));
    else {
      this.#vault.remove(id);
      this.#log.info(`${revocation.provider}: a signed-out token was ${revoked ? 'revoked' : 'not revoked'}.`);
    }
    const tells = failure ? tries === QUICK_TRIES : !revoked && tries <= QUICK_TRIES;
    if (tells && provider) this.#refused.fire({ provider, error, stillTrying: Boolean(failure) });
  }
}
