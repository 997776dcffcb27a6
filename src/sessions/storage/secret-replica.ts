import { compareRecords, formatRecord, parseRecord } from './record.ts';
import type { Records } from './records.ts';
import type { SecretStorage } from './secrets.ts';

const PREFIX = 'tokenflow.';

export function recordIdOf(secretName: string): string | undefined {
  return /^tokenflow\.([a-z]+-[\w-]+)$/.exec(secretName)?.[1];
}

/** Keeps this window's records and SecretStorage equal, one secret to a record. */
export class SecretReplica {
  readonly #secrets: SecretStorage;
  readonly #records: Records;
  readonly #isSealed: (id: string) => boolean;
  readonly #queues = new Map<string, { done: Promise<void>; started: boolean }>();

  constructor(secrets: SecretStorage, records: Records, isSealed: (id: string) => boolean) {
    this.#secrets = secrets;
    this.#records = records;
    this.#isSealed = isSealed;
  }

  async ids(): Promise<string[]> {
    return (await this.#secrets.keys()).flatMap((name) => recordIdOf(name) ?? []);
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
    const text = await this.#secrets.get(PREFIX + id);
    const copy = text === undefined ? undefined : parseRecord(text);
    if (copy) this.#records.offer(id, copy);
    const held = this.#records.get(id);
    if (!held) return;
    if (!held.value && this.#isSealed(id)) {
      if (copy) await this.#secrets.delete(PREFIX + id);
    } else if (typeof copy !== 'object' || compareRecords(held, copy) > 0) {
      await this.#secrets.store(PREFIX + id, formatRecord(held));
    }
  }
}
