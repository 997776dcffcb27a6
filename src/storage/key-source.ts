import { randomBytes } from 'node:crypto';
import { sleep } from '../base/clock.ts';
import { TokenFlowError } from '../base/error.ts';
import { orElse } from './file-calls.ts';
import { Host } from './host.ts';
import { KeyTraces } from './key-traces.ts';
import type { Locks } from './lock.ts';
import { listsOnly, type RecordFormat } from './record.ts';
import { SealedFolder, sealedFolders } from './sealed-folder.ts';
import { KEY_BYTES, readKey, storeKey } from './sealing-key.ts';
import { keySecret, recordIdsOf } from './secret-names.ts';
import type { StorageServices } from './services.ts';

const RACE_MS = 10_000;
const PROPAGATION_POLLS = 20;
const PROPAGATION_POLL_MS = 100;
/** A browser saves secrets and state a moment after it has taken them, and a reload before that would lose the key. */
const BROWSER_SAVE_MS = 500;
/** Lets the key reach the other desktop windows, so that they see the first record as soon as any later one. */
const DESKTOP_SPREAD_MS = 250;

export interface FoundKey {
  /** Missing where this host has nothing to keep. */
  readonly key: Buffer | undefined;
  /** The names of all secrets. */
  readonly names: readonly string[];
  /** The records were shared with other hosts until now, so the sealed copy may be behind the secrets. */
  readonly inherited: boolean;
  /** The records that were sealed with a key that has gone. */
  readonly lost: readonly string[];
}

/** Finds this host's sealing key, and makes one only when there is something to keep. */
export class KeySource {
  readonly host: Host;
  readonly #services: StorageServices;
  readonly #locks: Locks;
  readonly #traces: KeyTraces;
  readonly #onFailure: (error: unknown) => void;
  #searched = false;

  /** `onFailure` hears of the writes that nobody waits for. */
  constructor(services: StorageServices, locks: Locks, onFailure: (error: unknown) => void) {
    this.host = new Host(services, locks);
    this.#services = services;
    this.#locks = locks;
    this.#traces = new KeyTraces(services, this.host);
    this.#onFailure = onFailure;
  }

  /** `needed`: a record is about to be written. */
  async find<V>(needed: boolean, format: RecordFormat<V>): Promise<FoundKey> {
    const { host } = this;
    const names = await this.#services.secrets.keys();
    const hasRecords = (): boolean => recordIdsOf(host.prefix, names).length > 0;
    const read = async (): Promise<Buffer | undefined> =>
      names.includes(keySecret(host.prefix)) ? this.#read() : this.#traces.fromHalves();
    await host.identify(names);
    let key = await read();
    const inherited = !key && !hasRecords() && (needed || !this.#searched) && (await host.inherit(names, format));
    key ??= await read();
    if (!key) this.#refuseStaleTab();
    if (!key && (needed || hasRecords())) key = await this.#locks.run('key', () => this.#create());
    if (key) this.keepTraces(key);
    const lost = this.#searched ? [] : this.#traces.collectLost(key, names);
    this.#searched = true;
    return { key, names, inherited, lost };
  }

  /** The key that another browser tab has made since this one looked. */
  fromOtherTab(): Buffer | undefined {
    if (!this.#searched || this.#services.secretsReadAt === undefined) return undefined;
    this.host.catchUp();
    return this.#traces.fromHalves();
  }

  /** The stored key, which may be another window's. Where there is none, ours is put back and nothing is returned. */
  async confirm(ours: Buffer): Promise<Buffer | undefined> {
    const { secrets } = this.#services;
    const stored = await readKey(secrets, this.host.prefix);
    this.keepTraces(stored ?? ours);
    await this.host.recordUse();
    if (!stored) await storeKey(secrets, this.host.prefix, ours);
    return stored;
  }

  keepTraces(key: Buffer): void {
    this.host.mark();
    this.#traces.noteUsed(key);
  }

  dispose(): void {
    this.#traces.dispose();
  }

  async #read(): Promise<Buffer | undefined> {
    return (await readKey(this.#services.secrets, this.host.prefix)) ?? this.#traces.fromHalves();
  }

  /** This tab's first write would replace the browser's whole store, with a key in it that the tab cannot get. */
  #refuseStaleTab(): void {
    const { secretsReadAt = Infinity, clock } = this.#services;
    // A time in the future was noted before the clock was set back, and no reload would ever get past it.
    if (this.#traces.times().some((madeAt) => madeAt > secretsReadAt && madeAt <= clock.now())) {
      throw new TokenFlowError('reloadNeeded', {});
    }
  }

  /** A new key, unless another window is first. */
  async #create(): Promise<Buffer> {
    const { folder, secrets, secretsReadAt, clock } = this.#services;
    const { host } = this;
    host.catchUp();
    // Signs this new are of a window that has just won the race, and whose key may still be on its way here.
    const times = [...this.#traces.times(), ...sealedFolders(folder).map(({ changedAt }) => changedAt)];
    const racing = times.some((at) => Math.abs(clock.now() - at) < RACE_MS);
    for (let polls = racing ? PROPAGATION_POLLS : 0; polls >= 0; polls--) {
      const key = await this.#read();
      if (key) return key;
      this.#refuseStaleTab();
      if (polls > 0) await sleep(clock, PROPAGATION_POLL_MS);
    }
    const key = randomBytes(KEY_BYTES);
    host.mark();
    orElse(undefined, () => new SealedFolder(folder, key, listsOnly()).list());
    this.#traces.noteMade(key);
    // With no keyring these wait for the user, and the sign-in must not.
    Promise.all([host.announce(), storeKey(secrets, host.prefix, key)]).catch(this.#onFailure);
    await sleep(clock, secretsReadAt === undefined ? DESKTOP_SPREAD_MS : BROWSER_SAVE_MS);
    return key;
  }
}
