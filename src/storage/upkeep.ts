import { waitAtMost } from '../base/clock.ts';
import { Emitter, type Disposable } from '../base/emitter.ts';
import { hasCode, TokenFlowError, toTokenFlowError, type Code } from '../base/error.ts';
import { clearAbandonedHosts } from './abandoned-hosts.ts';
import { watchFolder } from './folder-watch.ts';
import { watchForKey } from './key-arrival.ts';
import { KeySource } from './key-source.ts';
import type { Locks } from './lock.ts';
import type { Records } from './records.ts';
import { Replicas } from './replicas.ts';
import { sealedFolders, sealedIdsIn } from './sealed-folder.ts';
import { hostIdOf, keySecret } from './secret-names.ts';
import { SECRET_LIMIT_MS } from './secrets.ts';
import type { StorageServices } from './services.ts';

/** Long enough for the writer's own secret to arrive on the desktop, which makes ours needless. */
const MIRROR_DELAY_MS = 1000;
const LONGEST_RETRY_MS = 30_000;

/** What the upkeep needs of its vault. */
interface KeptVault {
  readonly locks: Locks;
  sync(): void;
  isMissed(id: string): boolean;
  /** All stored copies have been read, or with `false` the sealed ones only. */
  onRead(secretsWereRead: boolean): void;
}

/** Opens a vault's replicas when there is a key, and mends them in the background after each failure. */
export class Upkeep<V> {
  readonly ready: Promise<void>;
  readonly problems = new Map<Code, TokenFlowError>();
  readonly #services: StorageServices;
  readonly #records: Records<V>;
  readonly #vault: KeptVault;
  readonly #keys: KeySource;
  readonly #problem = new Emitter<TokenFlowError>();
  readonly #subscription: Disposable;
  #replicas: Replicas<V> | undefined;
  #opening: Promise<void> = Promise.resolve();
  #needsKey = false;
  #watch: Disposable | undefined;
  #cancelRepair: (() => void) | undefined;
  #repairs = 0;
  #disposed = false;

  readonly onProblem = this.#problem.event;

  constructor(services: StorageServices, records: Records<V>, vault: KeptVault) {
    this.#services = services;
    this.#records = records;
    this.#vault = vault;
    this.#keys = new KeySource(services, vault.locks, (error) => this.report(toTokenFlowError(error)));
    this.#subscription = services.secrets.onDidChange(({ key: name }) => {
      const isKey = name === keySecret(this.prefix);
      if (this.#replicas && isKey) this.#repairLater();
      else if (this.#replicas) this.#replicas.noteSecret(name);
      else if (name.endsWith('.key') || hostIdOf(name) === this.#keys.host.id) void this.#open();
    });
    this.ready = this.#open().then(() => this.#awaitKey());
  }

  /** Missing until this host has something to keep, and its key can be read. */
  get replicas(): Replicas<V> | undefined {
    return this.#replicas;
  }

  /** Settles when the latest search for the key has ended. */
  get opening(): Promise<void> {
    return this.#opening;
  }

  /** What the names of this host's secrets begin with. */
  get prefix(): string {
    return this.#keys.host.prefix;
  }

  /** Whether a record is waiting for a key that could not be had. */
  get lacksKey(): boolean {
    return this.#needsKey && this.problems.size > 0;
  }

  /** Makes the key if there is none. */
  requireKey(): Promise<void> {
    this.#needsKey = true;
    return this.#open();
  }

  /** The same in the background, for a record that is in memory already. */
  requireKeyLater(): void {
    this.#needsKey = true;
    this.#repairLater();
  }

  /** The replicas, also where another browser tab has only just made the key. */
  current(): Replicas<V> | undefined {
    const key = this.#replicas || this.#disposed ? undefined : this.#keys.fromOtherTab();
    return key ? this.#useKey(key) : this.#replicas;
  }

  /** Tells of a problem once, until it has been mended. */
  report(error: TokenFlowError): void {
    if (error.retryable) this.#repairLater();
    if (this.#disposed || this.problems.has(error.code) || hasCode(error, 'cancelled')) return;
    this.problems.set(error.code, error);
    this.#services.log.error(`Storage: ${error.message}`);
    this.#problem.fire(error);
  }

  dispose(): void {
    this.#disposed = true;
    this.#subscription.dispose();
    this.#watch?.dispose();
    this.#cancelRepair?.();
    this.#keys.dispose();
  }

  /** A browser tab gets no event when another makes the key. */
  #awaitKey(): void {
    if (this.#replicas || this.#disposed || this.#services.secretsReadAt === undefined) return;
    this.#watch = watchForKey(this.#services, () => this.#vault.sync());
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
      if (!error.retryable || isStored || this.#needsKey) this.report(error);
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
      this.#vault.sync();
      this.#vault.onRead(read === true);
    } else this.problems.delete('secretStorageFailed');
    if (lost.some((id) => this.#vault.isMissed(id) && !this.#records.get(id)))
      this.report(new TokenFlowError('keyLost', {}));
    const ownId = this.#keys.host.id;
    if (names.every((name) => (hostIdOf(name) ?? ownId) === ownId)) return;
    clearAbandonedHosts(this.#services, ownId).catch((error: unknown) => log.debug(toTokenFlowError(error).message));
  }

  #useKey(key: Buffer): Replicas<V> {
    if (this.#replicas?.key.equals(key)) return this.#replicas;
    this.#replicas?.onDisk((sealed) => sealed.pull());
    const replicas = (this.#replicas = new Replicas(this.#services, this.prefix, key, this.#records, {
      onFailure: (error) => this.report(error),
      onUnmirrored: () => this.#repairLater(),
    }));
    replicas.doubtAllSecrets();
    this.problems.delete('reloadNeeded');
    this.#repairLater();
    this.#watch?.dispose();
    this.#watch = watchFolder(replicas.path, this.#services.clock, () => {
      this.#vault.sync();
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
    this.#vault.sync();
    try {
      const stored = await this.#keys.confirm(replicas.key);
      if (this.#disposed) return;
      if (stored) replicas = this.#useKey(stored);
      else replicas.doubtAllSecrets();
    } catch (error) {
      worked = false;
      this.report(toTokenFlowError(error));
    }
    worked = (await replicas.mirrorAll()) && worked;
    if (this.#disposed) return;
    this.#vault.sync();
    for (const [id] of this.#records.entries()) replicas.onDisk((sealed) => sealed.prune(id));
    if (worked) this.problems.delete('secretStorageFailed');
    this.#repairs = !worked || this.problems.has('sealedCopyFailed') ? this.#repairs + 1 : 0;
    this.#vault.onRead(worked);
  }
}
