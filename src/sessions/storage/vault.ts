import { join } from 'node:path';
import { waitAtMost, type Clock } from '../../base/clock.ts';
import { Emitter, type Disposable } from '../../base/emitter.ts';
import { hasCode, systemCode, TokenFlowError, toTokenFlowError, type Code } from '../../base/error.ts';
import type { Log } from '../../base/log.ts';
import { watchFolder } from './folder-watch.ts';
import { Locks } from './lock.ts';
import { compareRecords, TOMBSTONE, type Value } from './record.ts';
import { Records } from './records.ts';
import { SealedFolder } from './sealed-folder.ts';
import { SealedReplica } from './sealed-replica.ts';
import { KEY_SECRET, createKey, readKey, storeKey, type KeyHint } from './sealing-key.ts';
import { recordIdOf, SecretReplica } from './secret-replica.ts';
import { guardSecrets, type SecretStorage } from './secrets.ts';

/** Long enough for the writer's own secret to arrive on the desktop, which makes ours needless. */
const MIRROR_DELAY_MS = 1000;
const LONGEST_RETRY_MS = 30_000;
const SECRET_WAIT_MS = 1000;
const DRAFT_LIFE_MS = 3_600_000;
/** Lists the damaged records that the user has been told of. */
const DAMAGE_NOTE = 'note-damage';

export interface VaultServices {
  /** The extension's global storage folder. */
  readonly folder: string;
  readonly secrets: SecretStorage;
  readonly hint: KeyHint;
  readonly clock: Clock;
  readonly log: Log;
}

/** Records that all windows share: read from memory, written to the sealed folder and to SecretStorage. */
export class Vault {
  readonly locks: Locks;
  /** Settles, and never rejects, when both stores have been read or have failed. */
  readonly ready: Promise<void>;
  /** What is wrong with storage now. */
  readonly problems = new Map<Code, TokenFlowError>();
  readonly #services: VaultServices;
  readonly #records = new Records();
  readonly #secretReplica: SecretReplica;
  readonly #problem = new Emitter<TokenFlowError>();
  readonly #subscription: Disposable;
  /** Records whose secret may be behind. */
  readonly #unmirrored = new Set<string>();
  #sealed: SealedReplica | undefined;
  #watch: Disposable | undefined;
  #cancelRepair: (() => void) | undefined;
  #repairs = 0;
  #loaded = false;
  #disposed = false;

  readonly onDidChange = this.#records.onDidChange;
  /** Fires once for each problem, until it has been mended. */
  readonly onProblem = this.#problem.event;

  constructor(services: VaultServices) {
    const secrets = guardSecrets(services.secrets, services.clock);
    this.#services = { ...services, secrets };
    this.locks = new Locks(join(services.folder, 'locks'), services.clock, services.log);
    this.#secretReplica = new SecretReplica(secrets, this.#records, (id) => this.#sealed?.holds(id) ?? false);
    this.#subscription = secrets.onDidChange(({ key }) => {
      const id = recordIdOf(key);
      if (id !== undefined) this.#mirrorLater(id);
      else if (key === KEY_SECRET) this.#repairLater();
    });
    this.ready = this.#repair();
  }

  get(id: string): Value | undefined {
    return this.#records.get(id)?.value ?? undefined;
  }

  *entries(): Iterable<[string, Value]> {
    for (const [id, { value }] of this.#records.entries()) if (value) yield [id, value];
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
    return this.#sealed?.holds(id) === false;
  }

  /** Throws where this window could not keep a new record. */
  async requireUsable(): Promise<void> {
    await this.ready;
    const problem = this.problems.get('reloadNeeded');
    if (problem) throw problem;
  }

  /** Called before a session is stored. */
  prepareToWrite(): Promise<void> {
    return this.requireUsable();
  }

  /** Catches up with the sealed copy, and mends it. */
  sync(reread?: string): void {
    const mended = this.#onDisk((sealed) => {
      sealed.pull(reread);
      sealed.push();
      return true;
    });
    if (mended) this.problems.delete('sealedCopyFailed');
    this.#records.announce();
  }

  /** Brings one record up to date in memory and in both stores. A slow SecretStorage is not waited for. */
  async settle(id: string): Promise<void> {
    await waitAtMost(this.#services.clock, SECRET_WAIT_MS, this.#mirror(id));
    this.sync(id);
  }

  /**
   * Applies a change to the newest copy, again if another window wrote first. False where `change` returned nothing or
   * the record has been removed. Where a store fails, the change holds in memory and the write is retried.
   */
  update(id: string, change: (current: Value | undefined) => Value | undefined): boolean {
    for (;;) {
      const pulled = this.#onDisk((sealed) => (sealed.pull(), sealed));
      const held = this.#records.get(id);
      const value = held?.value === null || this.#records.isForeign(id) ? undefined : change(held?.value);
      if (!value) {
        this.#records.announce();
        return false;
      }
      const record = { revision: pulled?.nextRevision(id) ?? (held?.revision ?? 0) + 1, value };
      if (pulled && this.#onDisk((sealed) => sealed.folder.create(id, record)) === false) continue;
      this.#records.offer(id, record);
      this.#finishWrite(id);
      return this.get(id) !== undefined;
    }
  }

  /** Removes a record for good, with no wait for any lock, and returns its last value. */
  remove(id: string): Value | undefined {
    this.#onDisk((sealed) => sealed.pull());
    const held = this.#records.get(id);
    if (!held?.value) {
      this.#records.announce();
      return undefined;
    }
    const last = this.#onDisk((sealed) => sealed.bury(id));
    this.#records.offer(id, TOMBSTONE);
    this.#finishWrite(id);
    this.locks.discard(id);
    return (last && compareRecords(last, held) > 0 ? last : held).value ?? undefined;
  }

  dispose(): void {
    this.#disposed = true;
    this.#subscription.dispose();
    this.#watch?.dispose();
    this.#cancelRepair?.();
    this.locks.dispose();
  }

  #finishWrite(id: string): void {
    this.sync();
    this.#sealed?.prune(id);
    void this.#mirror(id);
  }

  #onDisk<T>(step: (sealed: SealedReplica) => T): T | undefined {
    try {
      return this.#sealed && step(this.#sealed);
    } catch (cause) {
      const reason = systemCode(cause) ?? '';
      this.#report(new TokenFlowError('sealedCopyFailed', { reason }, { cause, retryable: true }));
      return undefined;
    }
  }

  async #mirror(id: string): Promise<void> {
    // A tab's write replaces the browser's whole store, which would wipe out the key that this tab cannot see.
    if (this.problems.has('reloadNeeded')) return;
    try {
      this.#unmirrored.delete(id);
      await this.#secretReplica.reconcile(id);
    } catch (error) {
      this.#unmirrored.add(id);
      this.#report(toTokenFlowError(error));
    }
  }

  #mirrorLater(id: string): void {
    this.#unmirrored.add(id);
    this.#repairLater();
  }

  #repairLater(): void {
    if (this.#disposed) return;
    const delayMs = Math.min(MIRROR_DELAY_MS * 2 ** this.#repairs, LONGEST_RETRY_MS);
    this.#cancelRepair ??= this.#services.clock.after(delayMs, () => {
      this.#cancelRepair = undefined;
      void this.#repair();
    });
  }

  /** Makes the key, the sealed copy, the secrets and memory agree. Start-up is the first repair. */
  async #repair(): Promise<void> {
    let lost: string[] = [];
    let failed = false;
    const attempt = async (step: () => Promise<void>): Promise<void> => {
      await step().catch((error: unknown) => {
        failed = true;
        this.#report(toTokenFlowError(error));
      });
    };
    await attempt(async () => {
      // Where the key cannot be read, neither can the sealed copy, and the secrets alone may hold spent tokens.
      const stored = await readKey(this.#services.secrets);
      await attempt(async () => void (lost = await this.#useKey(stored)));
      if (this.#loaded || this.problems.has('reloadNeeded')) return;
      const secretIds = await this.#secretReplica.ids();
      for (const id of this.#unmirrored) if (this.isRemoved(id)) this.#unmirrored.delete(id);
      for (const id of secretIds) this.#unmirrored.add(id);
      this.#loaded = true;
    });
    if (this.problems.has('reloadNeeded') || this.#disposed) return;
    this.#onDisk((sealed) => sealed.pull());
    const ids = [...this.#unmirrored];
    await Promise.all(ids.map((id) => this.#mirror(id)));
    this.sync();
    for (const [id] of this.#records.entries()) this.#sealed?.prune(id);
    failed ||= ids.some((id) => this.#unmirrored.has(id)) && this.problems.has('secretStorageFailed');
    if (!failed) this.problems.delete('secretStorageFailed');
    this.#repairs = failed || this.problems.has('sealedCopyFailed') ? this.#repairs + 1 : 0;
    if (lost.some((id) => !this.#records.get(id))) this.#report(new TokenFlowError('keyLost', {}));
    if (this.#records.lacking('newerFormat').length > 0) this.#report(new TokenFlowError('newerFormat', {}));
    if (!failed) this.#reportDamage(this.#records.lacking('damaged'));
  }

  /** Damaged records stay as they are, so one window says so once, and not every window at every start. */
  #reportDamage(ids: string[]): void {
    if (ids.length === 0) return;
    const isNews = this.update(DAMAGE_NOTE, (note) => {
      const items = note?.kind === 'note' ? note.items : [];
      const untold = ids.filter((id) => !items.includes(id));
      return untold.length > 0 ? { kind: 'note', items: [...items, ...untold] } : undefined;
    });
    if (isNews) this.#report(new TokenFlowError('recordDamaged', {}));
  }

  /** Adopts the stored key, or puts ours back where it has gone. Returns the records that a lost key took with it. */
  async #useKey(stored: Buffer | undefined): Promise<string[]> {
    const { secrets, folder, clock, hint, log } = this.#services;
    const root = join(folder, 'sealed');
    const ours = this.#sealed?.folder.key;
    if (ours && !stored) {
      await storeKey(secrets, ours);
      for (const [id] of this.#records.entries()) this.#unmirrored.add(id);
      return [];
    }
    const { locks } = this;
    const { key, lost } = stored ? { key: stored, lost: [] } : await createKey({ root, secrets, locks, clock, hint });
    this.problems.delete('reloadNeeded');
    if (this.#disposed || this.#sealed?.folder.key.equals(key)) return lost;
    this.#onDisk((sealed) => sealed.pull());
    this.#sealed = new SealedReplica(new SealedFolder(root, key), this.#records, log, (id) => this.#mirrorLater(id));
    this.#onDisk((sealed) => {
      sealed.pull();
      sealed.folder.sweep(clock.now() - DRAFT_LIFE_MS);
    });
    this.#watch?.dispose();
    this.#watch = watchFolder(this.#sealed.folder.path, clock, () => this.sync());
    return lost;
  }

  #report(error: TokenFlowError): void {
    if (error.retryable) this.#repairLater();
    if (this.problems.has(error.code) || hasCode(error, 'cancelled')) return;
    this.problems.set(error.code, error);
    this.#services.log.error(`Storage: ${error.message}`);
    this.#problem.fire(error);
  }
}
