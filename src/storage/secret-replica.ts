import { formatRecord } from './record.ts';
import type { Records } from './records.ts';
import type { SecretStorage } from './secrets.ts';

/** Keeps this window's records and SecretStorage equal, one secret to a record. */
export class SecretReplica<V> {
  readonly #secrets: SecretStorage;
  readonly #prefix: string;
  readonly #records: Records<V>;
  readonly #isSealed: (id: string) => boolean;
  readonly #queues = new Map<string, { done: Promise<void>; started: boolean }>();
  readonly #deleted = new Set<string>();

  constructor(secrets: SecretStorage, prefix: string, records: Records<V>, isSealed: (id: string) => boolean) {
    this.#secrets = secrets;
    this.#prefix = prefix;
    this.#records = records;
    this.#isSealed = isSealed;
  }

  /** Takes the secret in if it is the newer, and writes it if it is the older. */
  reconcile(id: string): Promise<void> {
    const last = this.#queues.get(id);
    // One waiting turn serves everybody, so that no queue builds up behind a keyring that hangs.
    if (last && !last.started) return last.done;
    const run = (): Promise<void> => {
      turn.started = true;
      return this.#reconcile(id);
    };
    const done = (last?.done ?? Promise.resolve()).then(run, run).finally(() => {
      if (this.#queues.get(id) === turn) this.#queues.delete(id);
    });
    const turn = { done, started: false };
    this.#queues.set(id, turn);
    return done;
  }

  async #reconcile(id: string): Promise<void> {
    const text = await this.#secrets.get(this.#prefix + id);
    const copy = text === undefined ? undefined : this.#records.format.parse(text);
    if (copy) this.#records.offer(id, copy);
    const held = this.#records.get(id);
    if (!held) return;
    const isBuried = !held.value && this.#isSealed(id);
    if (isBuried && !copy) return;
    // TokenFlow 0.1 on another host puts a deleted secret back, again and again. It does heed a tombstone.
    if (isBuried && !this.#deleted.has(id)) {
      await this.#secrets.delete(this.#prefix + id);
      this.#deleted.add(id);
    } else if (typeof copy !== 'object' || this.#records.format.compare(held, copy) > 0) {
      await this.#secrets.store(this.#prefix + id, formatRecord(held));
    }
  }
}
