import { join } from 'node:path';
import { waitAtMost } from '../base/clock.ts';
import { Emitter, type Disposable } from '../base/emitter.ts';
import { hasCode, TokenFlowError, toTokenFlowError, type Code } from '../base/error.ts';
import { clearAbandonedHosts } from './abandoned-hosts.ts';
import { KeylessLists } from './keyless-lists.ts';
import { watchFolder } from './folder-watch.ts';
import { watchForKey } from './key-arrival.ts';
import { KeySource } from './key-source.ts';
import { Locks } from './lock.ts';
import { isListRecord, RecordFormat, TOMBSTONE, type List, type RecordRules } from './record.ts';
import { Records } from './records.ts';
import { Replicas } from './replicas.ts';
import { sealedFolders, sealedIdsIn } from './sealed-folder.ts';
import { hostIdOf, keySecret } from './secret-names.ts';
import { guardSecrets, SECRET_LIMIT_MS, testSecrets } from './secrets.ts';
import type { StorageServices } from './services.ts';

/** Long enough for the writer's own secret to arrive on the desktop, which makes ours needless. */
const MIRROR_DELAY_MS = 1000;
const LONGEST_RETRY_MS = 30_000;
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
  readonly problems = new Map<Code, TokenFlowError>();
  readonly #services: StorageServices;
  readonly #keys: KeySource;
  readonly #records: Records<V>;
  readonly #rules: RecordRules<V>;
  readonly #problem = new Emitter<TokenFlowError>();
  readonly #subscription: Disposable;
  /** Missing until this host has something to keep, and its key can be read. */
  #replicas: Replicas<V> | undefined;
  #opening: Promise<void> = Promise.resolve();
  #needsKey = false;
  #watch: Disposable | undefined;
  #cancelRepair: (() => void) | undefined;
  #repairs = 0;
  #disposed = false;

  readonly onDidChange: Records<V>['onDidChange'];
  /** Fires once for each problem, until it has been mended. */
  readonly onProblem = this.#problem.event;

  constructor(services: StorageServices, rules: RecordRules<V>) {
    this.#rules = rules;
    this.#records = new Records(new RecordFormat(rules));
    this.onDidChange = this.#records.onDidChange;
    const secrets = guardSecrets(services.secrets, services.clock);
    this.#services = { ...services, secrets };
    this.locks = new Locks(join(services.folder, 'locks'), services.clock, services.log);
    this.keylessLists = new KeylessLists(services.folder, services.log);
    this.#keys = new KeySource(this.#services, this.locks, (error) => this.#report(toTokenFlowError(error)));
    this.#subscription = secrets.onDidChange(({ key: name }) => {
      const isKey = name === keySecret(this.#keys.host.prefix);
      if (this.#replicas && isKey) this.#repairLater();
      else if (this.#replicas) this.#replicas.noteSecret(name);
      else if (name.endsWith('.key') || hostIdOf(name) === this.#keys.host.id) void this.#open();
    });
    this.ready = this.#open().then(() => this.#awaitKey());
  }

  get(id: string): V | List | undefined {
    return this.#records.get(id)?.value ?? undefined;
  }

  *entries(): Iterable<[string, V | List]> {
    for (const [id, { value }] of this.#records.entries()) if (value) yield [id, value];
  }

  /** Whether this host has a key, or has records in memory for want of one. */
  get isInUse(): boolean {
    return this.#replicas !== undefined || (this.#needsKey && this.problems.size > 0);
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
    return this.#replicas?.isSealed(id) === false;
  }

  /** Throws where this window could not keep a new record. Writes nothing. */
  async requireUsable(): Promise<void> {
    await this.ready;
    const problem = this.problems.get('reloadNeeded') ?? this.problems.get('newerFormat');
    if (problem && !this.#current()) throw problem;
  }

  /** Called before a record is stored. Makes the key if there is none, and does not wait for a keyring's dialog. */
  async prepareToWrite(): Promise<void> {
    this.#needsKey = true;
    await this.#open();
    await this.requireUsable();
  }

  /** Throws where SecretStorage fails. True if a test value was written, which it is only beside stored records. */
  async testSecretStorage(): Promise<boolean> {
    await this.ready;
    if (this.#replicas) await testSecrets(this.#services.secrets, `${this.#keys.host.prefix}test`);
    else await this.#services.secrets.keys();
    return this.#replicas !== undefined;
  }

  /** Catches up with the sealed copy, and mends it. */
  sync(reread?: string): void {
    this.keylessLists.pull();
    const mended = this.#current()?.onDisk((sealed) => {
      sealed.pull(reread);
      sealed.push();
      return true;
    });
    if (mended) this.problems.delete('sealedCopyFailed');
    this.#records.announce();
  }

  /** As `sync`, also where another window has only just made the key, and this one is still reading it. */
  async catchUp(): Promise<void> {
    if (!this.#replicas) await waitAtMost(this.#services.clock, SECRET_WAIT_MS, this.#opening);
    this.sync();
  }

  /** Brings one record up to date in memory and in both stores. A slow SecretStorage is not waited for. */
  async settle(id: string): Promise<void> {
    if (this.#replicas) await waitAtMost(this.#services.clock, SECRET_WAIT_MS, this.#replicas.mirror(id));
    this.sync(id);
  }

  /**
   * Applies a change to the newest copy, again if another window wrote first. False where `change` returned nothing or
   * the record has been removed. Where a store fails, the change holds in memory and the write is retried.
   */
  update(id: string, change: (current: V | List | undefined) => V | List | undefined): boolean {
    const replicas = this.#current();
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
      if (!replicas) {
        this.#needsKey = true;
        this.#repairLater();
      }
      this.#finishWrite(id);
      return this.get(id) !== undefined;
    }
  }

  /** Removes a record for good, with no wait for any lock, and returns its last value. */
  remove(id: string): V | List | undefined {
    this.#current()?.onDisk((sealed) => sealed.pull());
    const held = this.#records.get(id);
    if (!held?.value) {
      this.#records.announce();
      return undefined;
    }
    const last = this.#replicas?.onDisk((sealed) => sealed.bury(id));
    this.#records.offer(id, TOMBSTONE);
    this.#finishWrite(id);
    this.locks.discard(id);
    return (last && this.#records.format.compare(last, held) > 0 ? last : held).value ?? undefined;
  }

  dispose(): void {
    this.#disposed = true;
    this.#subscription.dispose();
    this.#watch?.dispose();
    this.#cancelRepair?.();
    this.#keys.dispose();
    this.locks.dispose();
  }

  #finishWrite(id: string): void {
    this.sync();
    this.#replicas?.onDisk((sealed) => sealed.prune(id));
    void this.#replicas?.mirror(id);
  }

  /** The replicas, also where another browser tab has only just made the key. */
  #current(): Replicas<V> | undefined {
    const key = this.#replicas || this.#disposed ? undefined : this.#keys.fromOtherTab();
    return key ? this.#useKey(key) : this.#replicas;
  }

  /** A browser tab gets no event when another makes the key. */
  #awaitKey(): void {
    if (this.#replicas || this.#disposed || this.#services.secretsReadAt === undefined) return;
    this.#watch = watchForKey(this.#services, () => this.sync());
  }

  /** Looks for the key, one search at a time, unless this window has it. */
  #open(): Promise<void> {
    const search = async (): Promise<void> => {
      if (!this.#replicas && !this.#disposed) await this.#load();
    };
    return (this.#opening = this.#opening.then(search).catch((thrown: unknown) => {
      const error = toTokenFlowError(thrown);
      const isStored = sealedFolders(this.#services.folder).some(({ path }) => sealedIdsIn(path).length > 0);
      this.#repairs++;
      // Someone who has stored nothing need not hear that the keyring is missing.
      if (!error.retryable || isStored || this.#needsKey) this.#report(error);
      else this.#repairLater();
    }));
  }

  async #load(): Promise<void> {
    const { clock, log } = this.#services;
    const { key, names, inherited, lost } = await this.#keys.find(this.#needsKey, this.#records.format);
    if (this.#disposed) return;
    this.#repairs = 0;
    this.problems.delete('reloadNeeded');
    if (key) {
      const replicas = this.#useKey(key);
      replicas.noteAllSecrets(names);
      // The other secrets are read in the background, and each one again before its refresh token is used.
      const read = await waitAtMost(clock, SECRET_LIMIT_MS, replicas.mirrorAll(!inherited));
      this.sync();
      this.#reportUnreadable(read === true);
    } else this.problems.delete('secretStorageFailed');
    if (lost.some((id) => this.#rules.isMissed(id) && !this.#records.get(id)))
      this.#report(new TokenFlowError('keyLost', {}));
    const ownId = this.#keys.host.id;
    if (names.every((name) => (hostIdOf(name) ?? ownId) === ownId)) return;
    clearAbandonedHosts(this.#services, ownId).catch((error: unknown) => log.debug(toTokenFlowError(error).message));
  }

  #useKey(key: Buffer): Replicas<V> {
    if (this.#replicas?.key.equals(key)) return this.#replicas;
    this.#replicas?.onDisk((sealed) => sealed.pull());
    const replicas = (this.#replicas = new Replicas(this.#services, this.#keys.host.prefix, key, this.#records, {
      onFailure: (error) => this.#report(error),
      onUnmirrored: () => this.#repairLater(),
    }));
    replicas.doubtAllSecrets();
    this.problems.delete('reloadNeeded');
    this.#repairLater();
    this.#watch?.dispose();
    this.#watch = watchFolder(replicas.path, this.#services.clock, () => {
      this.sync();
      // The change may be that the whole storage folder was deleted.
      this.#keys.keepTraces(key);
    });
    return replicas;
  }

  #repairLater(): void {
    if (this.#disposed) return;
    const delayMs = Math.min(MIRROR_DELAY_MS * 2 ** this.#repairs, LONGEST_RETRY_MS);
    this.#cancelRepair ??= this.#services.clock.after(delayMs, () => {
      this.#cancelRepair = undefined;
      void (this.#replicas ? this.#repair(this.#replicas) : this.#open());
    });
  }

  /** Makes the key, the sealed copy, the secrets and memory agree. */
  async #repair(replicas: Replicas<V>): Promise<void> {
    let worked = true;
    // The disk does not wait for SecretStorage, which may be waiting for the user.
    this.sync();
    try {
      const stored = await this.#keys.confirm(replicas.key);
      if (this.#disposed) return;
      if (stored) replicas = this.#useKey(stored);
      else replicas.doubtAllSecrets();
    } catch (error) {
      worked = false;
      this.#report(toTokenFlowError(error));
    }
    worked = (await replicas.mirrorAll()) && worked;
    if (this.#disposed) return;
    this.sync();
    for (const [id] of this.#records.entries()) replicas.onDisk((sealed) => sealed.prune(id));
    if (worked) this.problems.delete('secretStorageFailed');
    this.#repairs = !worked || this.problems.has('sealedCopyFailed') ? this.#repairs + 1 : 0;
    this.#reportUnreadable(worked);
  }

  /** Damaged records stay as they are, so one window says so once, and not every window at every start. */
  #reportUnreadable(secretsWereRead: boolean): void {
    if (this.#records.lacking('newerFormat').length > 0) this.#report(new TokenFlowError('newerFormat', {}));
    const ids = this.#records.lacking('damaged');
    if (ids.length === 0 || !secretsWereRead) return;
    const isNews = this.update(DAMAGE_LIST, (note) => {
      const items = isListRecord(note) ? note.items : [];
      const untold = ids.filter((id) => !items.includes(id));
      return untold.length > 0 ? { kind: 'note', items: [...items, ...untold] } : undefined;
    });
    if (isNews) this.#report(new TokenFlowError('recordDamaged', {}));
  }

  #report(error: TokenFlowError): void {
    if (error.retryable) this.#repairLater();
    if (this.#disposed || this.problems.has(error.code) || hasCode(error, 'cancelled')) return;
    this.problems.set(error.code, error);
    this.#services.log.error(`Storage: ${error.message}`);
    this.#problem.fire(error);
  }
}
