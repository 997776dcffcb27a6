import { randomUUID } from 'node:crypto';
import { backoffLeftMs, nextFailure } from '../base/backoff.ts';
import { Emitter } from '../base/emitter.ts';
import { toTokenFlowError, type TokenFlowError } from '../base/error.ts';
import type { Credential } from '../providers/connection/connection.ts';
import type { Provider } from '../providers/provider.ts';
import type { Job } from './schedule.ts';
import type { SessionServices } from './services.ts';
import type { PendingRevocation } from './stored-records.ts';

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
  readonly #services: SessionServices;
  readonly #refused = new Emitter<Unrevoked>();

  /** Fires once for a sign-out whose grant lives on at the server. */
  readonly onRefused = this.#refused.event;

  constructor(services: SessionServices) {
    this.#services = services;
  }

  add(provider: string, { tokens, binding }: Credential): void {
    const revocation: PendingRevocation = {
      kind: 'revocation',
      provider,
      tokens,
      binding,
      signedOutAt: this.#services.clock.now(),
    };
    this.#services.vault.update(`revocation-${randomUUID()}`, () => revocation);
  }

  /** Whether a signed-out token of this provider still waits to be revoked. */
  isPending(key: string): boolean {
    const records = [...this.#services.vault.entries()];
    return records.some(([, value]) => value.kind === 'revocation' && value.provider === key);
  }

  *jobs(): Iterable<Job> {
    for (const [id, value] of this.#services.vault.entries()) {
      if (value.kind === 'revocation') yield { id, dueInMs: this.#dueInMs(id), run: () => this.#run(id) };
    }
  }

  #ownerOf({ provider: key, binding }: PendingRevocation): Provider | undefined {
    const provider = this.#services.providers.get(key);
    return provider?.owns(binding) ? provider : undefined;
  }

  #dueInMs(id: string): number {
    const value = this.#services.vault.get(id);
    if (value?.kind !== 'revocation') return Infinity;
    const now = this.#services.clock.now();
    return this.#ownerOf(value) ? backoffLeftMs(value.failure, now) : value.signedOutAt + GIVE_UP_MS - now;
  }

  async #run(id: string): Promise<void> {
    const lease = await this.#services.vault.locks.acquire(id, () => this.#dueInMs(id) <= 0);
    try {
      this.#services.vault.sync();
      const value = this.#services.vault.get(id);
      if (lease && value?.kind === 'revocation' && this.#dueInMs(id) <= 0) await this.#revoke(id, value);
    } finally {
      lease?.release();
      if (this.#services.vault.isRemoved(id)) this.#services.vault.locks.discard(id);
    }
  }

  async #revoke(id: string, revocation: PendingRevocation): Promise<void> {
    const provider = this.#ownerOf(revocation);
    const tries = (revocation.failure?.count ?? 0) + 1;
    let revoked = false;
    let error: TokenFlowError | undefined;
    try {
      revoked = provider !== undefined && (await this.#services.connect(provider).revoke(revocation));
    } catch (thrown) {
      error = toTokenFlowError(thrown);
      this.#services.log.warn(`${revocation.provider}: revocation failed: ${error.message}`);
    }
    const now = this.#services.clock.now();
    const mayPass = tries < QUICK_TRIES || (error?.retryable === true && !error.refused);
    const failure =
      error && mayPass && now - revocation.signedOutAt < GIVE_UP_MS && nextFailure(revocation.failure, error, now);
    if (failure) this.#services.vault.update(id, () => ({ ...revocation, failure }));
    else {
      this.#services.vault.remove(id);
      this.#services.log.info(`${revocation.provider}: a signed-out token was ${revoked ? 'revoked' : 'not revoked'}.`);
    }
    const tells = failure ? tries === QUICK_TRIES : !revoked && tries <= QUICK_TRIES;
    if (tells && provider) this.#refused.fire({ provider, error, stillTrying: Boolean(failure) });
  }
}
