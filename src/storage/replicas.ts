import { systemCode, TokenFlowError, toTokenFlowError } from '../base/error.ts';
import type { Records } from './records.ts';
import { SealedFolder } from './sealed-folder.ts';
import { SealedReplica } from './sealed-replica.ts';
import { recordIdOf } from './secret-names.ts';
import { SecretReplica } from './secret-replica.ts';
import type { StorageServices } from './services.ts';

const DRAFT_LIFE_MS = 3_600_000;
/** The editor answers one call at a time, and a refresh must not find hundreds in front of its own. */
const SECRETS_AT_ONCE = 16;

export interface ReplicaEvents {
  onFailure(error: TokenFlowError): void;
  /** Some record's secret may be behind. */
  onUnmirrored(): void;
}

/** Both copies of the records, for one key. No call throws: a store that fails is reported. */
export class Replicas<V> {
  readonly key: Buffer;
  readonly path: string;
  readonly #prefix: string;
  readonly #records: Records<V>;
  readonly #events: ReplicaEvents;
  readonly #sealed: SealedReplica<V>;
  readonly #secrets: SecretReplica<V>;
  readonly #unmirrored = new Set<string>();

  constructor(services: StorageServices, prefix: string, key: Buffer, records: Records<V>, events: ReplicaEvents) {
    const folder = new SealedFolder(services.folder, key, records.format);
    this.key = key;
    this.path = folder.path;
    this.#prefix = prefix;
    this.#records = records;
    this.#events = events;
    this.#sealed = new SealedReplica(folder, records, services.log, (id) => this.#mirrorLater(id));
    this.#secrets = new SecretReplica(services.secrets, prefix, records, (id) => this.isSealed(id));
    this.onDisk((sealed) => {
      sealed.pull();
      folder.sweep(services.clock.now() - DRAFT_LIFE_MS);
    });
  }

  isSealed(id: string): boolean {
    return this.#sealed.holds(id);
  }

  onDisk<T>(step: (sealed: SealedReplica<V>) => T): T | undefined {
    try {
      return step(this.#sealed);
    } catch (cause) {
      const reason = systemCode(cause) ?? '';
      this.#events.onFailure(new TokenFlowError('sealedCopyFailed', { reason }, { cause, retryable: true }));
      return undefined;
    }
  }

  /** At start-up, with the names of all secrets. A removed record that has no secret needs no look. */
  noteAllSecrets(names: readonly string[]): void {
    for (const [id, { value }] of this.#records.entries()) if (!value && this.isSealed(id)) this.#unmirrored.delete(id);
    for (const name of names) this.noteSecret(name);
  }

  /** Notes that a secret has changed. Those of other hosts are passed over. */
  noteSecret(name: string): void {
    const id = recordIdOf(this.#prefix, name);
    if (id !== undefined) this.#mirrorLater(id);
  }

  doubtAllSecrets(): void {
    for (const [id] of this.#records.entries()) this.#unmirrored.add(id);
  }

  /** Makes a record's secret and memory agree. False where SecretStorage failed. */
  async mirror(id: string): Promise<boolean> {
    try {
      this.#unmirrored.delete(id);
      await this.#secrets.reconcile(id);
      return true;
    } catch (error) {
      this.#unmirrored.add(id);
      this.#events.onFailure(toTokenFlowError(error));
      return false;
    }
  }

  /** Mirrors the records whose secret may be behind or ahead; with `urgentOnly`, those with no good sealed copy. */
  async mirrorAll(urgentOnly = false): Promise<boolean> {
    const ids = [...this.#unmirrored].filter((id) => !urgentOnly || !this.#records.get(id) || !this.isSealed(id));
    let worked = true;
    for (let start = 0; start < ids.length; start += SECRETS_AT_ONCE) {
      const results = await Promise.all(ids.slice(start, start + SECRETS_AT_ONCE).map((id) => this.mirror(id)));
      if (!results.includes(true)) return false;
      worked &&= !results.includes(false);
    }
    return worked;
  }

  #mirrorLater(id: string): void {
    this.#unmirrored.add(id);
    this.#events.onUnmirrored();
  }
}
