import { createHash, randomUUID } from 'node:crypto';
import { statSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import { claimName, claimsIn, contest, heirOf, type Claims } from './claims.ts';
import { orElse } from './file-calls.ts';
import { readEntries, readEntry, storeEntry, type Claim, type HostEntry } from './host-entry.ts';
import { markedHostId, markHost } from './host-marker.ts';
import type { Locks } from './lock.ts';
import type { RecordFormat } from './record.ts';
import { SealedFolder } from './sealed-folder.ts';
import { readKey } from './sealing-key.ts';
import { keySecret, LEGACY_PREFIX, prefixOf, recordIdsOf } from './secret-names.ts';
import { writeState, type StorageServices } from './services.ts';

const USE_RECORDED_EVERY_MS = 86_400_000;

/**
 * Recognises a host whose storage folder was deleted. A name and a path are not enough, since two WSL distributions
 * have both in common, so the identity of the editor's folder above ours counts too.
 */
function placeOf(folder: string): string {
  const parent = orElse(undefined, () => statSync(dirname(folder), { bigint: true }));
  const identity = parent ? `${parent.ino} ${parent.birthtimeNs}` : randomUUID();
  return createHash('sha256').update(`${hostname()}\n${folder}\n${identity}`).digest('hex').slice(0, 16);
}

/** The machine that this window's TokenFlow runs on, known by its storage folder, and which secrets are its own. */
export class Host {
  readonly #services: StorageServices;
  readonly #locks: Locks;
  readonly #place: string;
  #id: string;
  #claims: Claims = new Map();

  constructor(services: StorageServices, locks: Locks) {
    this.#services = services;
    this.#locks = locks;
    this.#id = this.#place = placeOf(services.folder);
  }

  get id(): string {
    return this.#id;
  }

  /** What the names of this host's key and records begin with. */
  get prefix(): string {
    return this.heir === this.#id ? LEGACY_PREFIX : prefixOf(this.#id);
  }

  get heir(): string | undefined {
    return heirOf(this.#claims);
  }

  /** Finds out which of the hosts in SecretStorage this is, if any. `names` are those of all secrets. */
  async identify(names: readonly string[]): Promise<void> {
    const entries = await readEntries(this.#services.secrets, names);
    this.#id = [...entries].find(([, { place }]) => place === this.#place)?.[0] ?? this.#id;
    this.catchUp(entries);
  }

  /** Takes in what another window of this host has settled since. */
  catchUp(entries?: Map<string, HostEntry>): void {
    this.#id = markedHostId(this.#services.folder) ?? this.#id;
    this.#claims = claimsIn(this.#services.state, entries, this.#claims);
  }

  /** Claims what TokenFlow 0.1 stored, if there is any and no host has. True where this one has it now. */
  async inherit<V>(names: readonly string[], format: RecordFormat<V>): Promise<boolean> {
    const { secrets, folder } = this.#services;
    if (heirOf(this.#claims) !== undefined) return false;
    const key = names.includes(keySecret(LEGACY_PREFIX)) ? await readKey(secrets, LEGACY_PREFIX) : undefined;
    const sealed = key ? orElse([], () => new SealedFolder(folder, key, format).values()) : [];
    if (sealed.length === 0 && recordIdsOf(LEGACY_PREFIX, names).length === 0) return false;
    const freshness = sealed
      .map((value) => (format.generationOf(value) ?? -1) + 1)
      .reduce((sum, each) => sum + each, 0);
    // Either copy of the claim will do for now, and `recordUse` writes the secret again.
    const publish = (claim: Claim): Promise<void> => this.#publish(claim).catch(() => undefined);
    this.#claims = await this.#locks.run('key', () => {
      this.catchUp();
      this.mark();
      return contest(this.#services, { hostId: this.#id, freshness, publish });
    });
    return this.heir === this.#id;
  }

  mark(): void {
    markHost(this.#services.folder, this.#id);
  }

  /** Tells the other hosts that this one is in use. */
  announce(): Promise<void> {
    return this.#publish(this.#wonClaim());
  }

  /** As `announce`, unless what they know is less than a day old. */
  async recordUse(): Promise<void> {
    const { secrets, state, clock } = this.#services;
    const entry = await readEntry(secrets, this.#id);
    const isCurrent =
      entry?.place === this.#place &&
      entry.clearedAt === undefined &&
      Math.abs(clock.now() - entry.usedAt) < USE_RECORDED_EVERY_MS;
    const isClaimKept = !this.#wonClaim() || (entry?.claim?.won && claimsIn(state).get(this.#id)?.won);
    if (!isCurrent || !isClaimKept) await this.announce();
  }

  #wonClaim(): Claim | undefined {
    return this.heir === this.#id ? this.#claims.get(this.#id) : undefined;
  }

  #publish(claim: Claim | undefined): Promise<void> {
    const { secrets, clock } = this.#services;
    if (claim) writeState(this.#services, claimName(this.#id), claim);
    return storeEntry(secrets, this.#id, { place: this.#place, usedAt: clock.now(), claim });
  }
}
