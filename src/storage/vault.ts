import { join } from 'node:path';
import { waitAtMost } from '../base/clock.ts';
import { TokenFlowError } from '../base/error.ts';
import { KeylessLists } from './keyless-lists.ts';
import { Locks } from './lock.ts';
import { isListRecord, RecordFormat, TOMBSTONE, type List, type RecordRules } from './record.ts';
import { Records } from './records.ts';
import { guardSecrets, testSecrets } from './secrets.ts';
import type { StorageServices } from './services.ts';
import { Upkeep } from './upkeep.ts';

const SECRET_WAIT_MS = 1000;
/** Lists the damaged records that the user has been told of. */
const DAMAGE_LIST = 'note-damage';

/** Records that all windows of a host share: read from memory, written to the sealed folder and to SecretStorage. */
export class Vault<V> {
  readonly locks: Locks;
  readonly keylessLists: KeylessLists;
  /** Settles, and never rejects, when the stored records are known or storage has failed. */
  readonly ready: Promise<void>;
  /** What is wrong with storage now. */
  readonly problems: Upkeep<V>['problems'];
  readonly #services: StorageServices;
  readonly #records: Records<V>;
  readonly #upkeep: Upkeep<V>;

  readonly onDidChange: Records<V>['onDidChange'];
  /** Fires once for each problem, until it has been mended. */
  readonly onProblem: Upkeep<V>['onProblem'];

  constructor(services: StorageServices, rules: RecordRules<V>) {
    this.#services = { ...services, secrets: guardSecrets(services.secrets, services.clock) };
    this.#records = new Records(new RecordFormat(rules));
    this.locks = new Locks(join(services.folder, 'locks'), services.clock, services.log);
    this.keylessLists = new KeylessLists(services.folder, services.log);
    this.#upkeep = new Upkeep(this.#services, this.#records, {
      locks: this.locks,
      sync: () => this.sync(),
      isMissed: (id) => rules.isMissed(id),
      onRead: (secretsWereRead) => this.#reportUnreadable(secretsWereRead),
    });
    this.ready = this.#upkeep.ready;
    this.problems = this.#upkeep.problems;
    this.onDidChange = this.#records.onDidChange;
    this.onProblem = this.#upkeep.onProblem;
  }

  get(id: string): V | List | undefined {
    return this.#records.get(id)?.value ?? undefined;
  }

  *entries(): Iterable<[string, V | List]> {
    for (const [id, { value }] of this.#records.entries()) if (value) yield [id, value];
  }

  /** Whether this host has a key, or has records in memory for want of one. */
  get isInUse(): boolean {
    return this.#upkeep.replicas !== undefined || this.#upkeep.lacksKey;
  }

  /** Whether some record has no good copy. `problems` has that only in the window that first found it. */
  get hasDamage(): boolean {
    return this.#records.lacking('damaged').length > 0;
  }

  isRemoved(id: string): boolean {
    return this.#records.get(id)?.value === null;
  }

  /** Whether other windows cannot see the latest write yet, because the disk refused it. */
  isUnshared(id: string): boolean {
    return this.#upkeep.replicas?.isSealed(id) === false;
  }

  /** Throws where this window could not keep a new record. Writes nothing. */
  async requireUsable(): Promise<void> {
    await this.ready;
    const problem = this.problems.get('reloadNeeded') ?? this.problems.get('newerFormat');
    if (problem && !this.#upkeep.current()) throw problem;
  }

  /** Called before a record is stored. Makes the key if there is none, and does not wait for a keyring's dialog. */
  async prepareToWrite(): Promise<void> {
    await this.#upkeep.requireKey();
    await this.requireUsable();
  }

  /** Throws where SecretStorage fails. True if a test value was written, which it is only beside stored records. */
  async testSecretStorage(): Promise<boolean> {
    await this.ready;
    if (this.#upkeep.replicas) await testSecrets(this.#services.secrets, `${this.#upkeep.prefix}test`);
    else await this.#services.secrets.keys();
    return this.#upkeep.replicas !== undefined;
  }

  /** Catches up with the sealed copy, and mends it. */
  sync(reread?: string): void {
    this.keylessLists.pull();
    const mended = this.#upkeep.current()?.onDisk((sealed) => {
      sealed.pull(reread);
      sealed.push();
      return true;
    });
    if (mended) this.problems.delete('sealedCopyFailed');
    this.#records.announce();
  }

  /** As `sync`, also where another window has only just made the key, and this one is still reading it. */
  async catchUp(): Promise<void> {
    if (!this.#upkeep.replicas) await waitAtMost(this.#services.clock, SECRET_WAIT_MS, this.#upkeep.opening);
    this.sync();
  }

  /** Brings one record up to date in memory and in both stores. A slow SecretStorage is not waited for. */
  async settle(id: string): Promise<void> {
    if (this.#upkeep.replicas) await waitAtMost(this.#services.clock, SECRET_WAIT_MS, this.#upkeep.replicas.mirror(id));
    this.sync(id);
  }

  /**
   * Applies a change to the newest copy, again if another window wrote first. False where `change` returned nothing or
   * the record has been removed. Where a store fails, the change holds in memory and the write is retried.
   */
  update(id: string, change: (current: V | List | undefined) => V | List | undefined): boolean {
    const replicas = this.#upkeep.current();
    for (;;) {
      const pulled = replicas?.onDisk((sealed) => (sealed.pull(), sealed));
      const held = this.#records.get(id);
      const value = held?.value === null || this.#records.isForeign(id) ? undefined : change(held?.value);
      if (!value) {
        this.#records.announce();
        return false;
      }
      const record = { revision: pulled?.nextRevision(id) ?? (held?.revision ?? 0) + 1, value };
      if (pulled && replicas?.onDisk((sealed) => sealed.folder.create(id, record)) === false) continue;
      this.#records.offer(id, record);
      if (!replicas) this.#upkeep.requireKeyLater();
      this.#finishWrite(id);
      return this.get(id) !== undefined;
    }
  }

  /** Removes a record for good, with no wait for any lock, and returns its last value. */
  remove(id: string): V | List | undefined {
    this.#upkeep.current()?.onDisk((sealed) => sealed.pull());
    const held = this.#records.get(id);
    if (!held?.value) {
      this.#records.announce();
      return undefined;
    }
    const last = this.#upkeep.replicas?.onDisk((sealed) => sealed.bury(id));
    this.#records.offer(id, TOMBSTONE);
    this.#finishWrite(id);
    this.locks.discard(id);
    return (last && this.#records.format.compare(last, held) > 0 ? last : held).value ?? undefined;
  }

  dispose(): void {
    this.#upkeep.dispose();
    this.locks.dispose();
  }

  #finishWrite(id: string): void {
    this.sync();
    this.#upkeep.replicas?.onDisk((sealed) => sealed.prune(id));
    void this.#upkeep.replicas?.mirror(id);
  }

  /** Damaged records stay as they are, so one window says so once, and not every window at every start. */
  #reportUnreadable(secretsWereRead: boolean): void {
    if (this.#records.lacking('newerFormat').length > 0) this.#upkeep.report(new TokenFlowError('newerFormat', {}));
    const ids = this.#records.lacking('damaged');
    if (ids.length === 0 || !secretsWereRead) return;
    const isNews = this.update(DAMAGE_LIST, (note) => {
      const items = isListRecord(note) ? note.items : [];
      const untold = ids.filter((id) => !items.includes(id));
      return untold.length > 0 ? { kind: 'note', items: [...items, ...untold] } : undefined;
    });
    if (isNews) this.#upkeep.report(new TokenFlowError('recordDamaged', {}));
  }
}
