import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { orElse } from './file-calls.ts';
import type { Host } from './host.ts';
import { hasEnded, thisProcess } from './lock.ts';
import { sealedIdsIn, sealedPath } from './sealed-folder.ts';
import { fingerprintOf, HexKeySchema, KEY_BYTES } from './sealing-key.ts';
import { keySecret, LEGACY_PREFIX } from './secret-names.ts';
import { readState, writeState, type GlobalState, type StorageServices } from './services.ts';

/** A key that has gone may only be in a keyring that is not running today. */
const LOST_FOLDER_LIFE_MS = 90 * 86_400_000;
const LEGACY_HINT = 'sealingKey';

const LegacyHintSchema = v.object({ fingerprint: v.pipe(v.string(), v.regex(/^[0-9a-f]{16}$/)), madeAt: v.number() });
const HintSchema = v.object({
  host: v.string(),
  prefix: v.string(),
  madeAt: v.number(),
  /** In a browser: random bytes which give the key together with those in the name of a `.half` file. */
  half: v.optional(HexKeySchema),
  lostAt: v.optional(v.number()),
});
type Hint = v.InferOutput<typeof HintSchema>;

/** By fingerprint. */
export function hintsOf(state: GlobalState, hostId: string): [string, Hint][] {
  return [...readState(state, 'key', HintSchema)].filter(([, { host }]) => host === hostId);
}

export function hintName(fingerprint: string): string {
  return `key.${fingerprint}`;
}

function xor(hexA: string, hexB: string): Buffer {
  const b = Buffer.from(hexB, 'hex');
  return Buffer.from(Buffer.from(hexA, 'hex').map((byte, index) => byte ^ b.readUInt8(index)));
}

/** What this host's keys leave in the global state and the folder, for a window that cannot see their secrets. */
export class KeyTraces {
  readonly #services: StorageServices;
  readonly #host: Host;
  /** The fingerprint of the key that this window made. */
  #made: string | undefined;

  constructor(services: StorageServices, host: Host) {
    this.#services = services;
    this.#host = host;
  }

  /** When each key that may still be in use was made. */
  times(): number[] {
    return this.#hints().flatMap(([, { madeAt, lostAt }]) => (lostAt === undefined ? madeAt : []));
  }

  /** The key that another tab of this browser has left in halves. */
  fromHalves(): Buffer | undefined {
    const newestFirst = this.#hints().sort(([, a], [, b]) => b.madeAt - a.madeAt);
    return newestFirst.map(([fingerprint, hint]) => this.#join(fingerprint, hint)).find((key) => key !== undefined);
  }

  /** Until another window is seen to have the key, it may be in this window's memory alone. */
  noteMade(key: Buffer): void {
    this.#made = fingerprintOf(key);
    this.#write(`${this.#made}.maker`, thisProcess());
    this.#leave(key, this.#services.clock.now());
  }

  /** Writes only what is missing. */
  noteUsed(key: Buffer): void {
    const fingerprint = fingerprintOf(key);
    if (fingerprint !== this.#made) this.#remove(`${fingerprint}.maker`);
    this.#leave(key, 0);
  }

  /**
   * Returns the records whose key has gone since the last look, and deletes what such keys left. A key whose maker
   * still runs has not gone: with no keyring, each window has secrets of its own.
   */
  collectLost(current: Buffer | undefined, secretNames: readonly string[]): string[] {
    const { folder, clock } = this.#services;
    if (!secretNames.includes(keySecret(LEGACY_PREFIX))) this.#convertLegacyHint();
    const lost: string[] = [];
    for (const [fingerprint, hint] of this.#hints()) {
      if ((current && fingerprint === fingerprintOf(current)) || this.#join(fingerprint, hint)) continue;
      const maker = orElse(undefined, () => readFileSync(join(folder, `${fingerprint}.maker`), 'utf8'));
      if (maker && !hasEnded(maker)) continue;
      if (hint.lostAt === undefined) lost.push(...sealedIdsIn(sealedPath(folder, fingerprint)));
      if (maker !== undefined || clock.now() - (hint.lostAt ?? Infinity) > LOST_FOLDER_LIFE_MS) {
        for (const name of [join('sealed', fingerprint), ...this.#filesOf(fingerprint)]) this.#remove(name);
        writeState(this.#services, hintName(fingerprint), undefined);
      } else if (hint.lostAt === undefined) {
        writeState(this.#services, hintName(fingerprint), { ...hint, lostAt: clock.now() });
      }
    }
    return lost;
  }

  /** The process may outlive the window, or its id be given to another. */
  dispose(): void {
    const name = `${this.#made}.maker`;
    if (this.#made !== undefined && existsSync(join(this.#services.folder, name))) this.#write(name, '');
  }

  #hints(): [string, Hint][] {
    return hintsOf(this.#services.state, this.#host.id).filter(([, { prefix }]) => prefix === this.#host.prefix);
  }

  #leave(key: Buffer, madeAt: number): void {
    const fingerprint = fingerprintOf(key);
    const old = new Map(this.#hints()).get(fingerprint);
    const inBrowser = this.#services.secretsReadAt !== undefined;
    if (old && old.lostAt === undefined && (!inBrowser || this.#join(fingerprint, old))) return;
    const half = inBrowser ? (old?.half ?? randomBytes(KEY_BYTES).toString('hex')) : undefined;
    // An empty file can be made on a full disk.
    if (half !== undefined) this.#write(`${fingerprint}.${xor(key.toString('hex'), half).toString('hex')}.half`, '');
    const hint: Hint = { host: this.#host.id, prefix: this.#host.prefix, madeAt: old?.madeAt ?? madeAt, half };
    if (JSON.stringify(hint) !== JSON.stringify(old)) writeState(this.#services, hintName(fingerprint), hint);
  }

  #join(fingerprint: string, { half }: Hint): Buffer | undefined {
    if (half === undefined) return undefined;
    const others = this.#filesOf(fingerprint).flatMap((name) => /\.([0-9a-f]{64})\.half$/.exec(name)?.[1] ?? []);
    return others.map((other) => xor(half, other)).find((key) => fingerprintOf(key) === fingerprint);
  }

  #filesOf(fingerprint: string): string[] {
    return orElse([], () => readdirSync(this.#services.folder)).filter((name) => name.startsWith(`${fingerprint}.`));
  }

  /** The key of TokenFlow 0.1 has gone before any host inherited it. */
  #convertLegacyHint(): void {
    const { state, folder } = this.#services;
    const { id: host, prefix, heir } = this.#host;
    const legacy = state.get(LEGACY_HINT);
    if (!v.is(LegacyHintSchema, legacy) || (heir ?? host) !== host) return;
    if (sealedIdsIn(sealedPath(folder, legacy.fingerprint)).length === 0) return;
    const name = hintName(legacy.fingerprint);
    if (state.get(name) === undefined) writeState(this.#services, name, { host, prefix, madeAt: 0 });
    writeState(this.#services, LEGACY_HINT, undefined);
  }

  #write(name: string, content: string): void {
    orElse(undefined, () => writeFileSync(join(this.#services.folder, name), content, { mode: 0o600 }));
  }

  #remove(name: string): void {
    orElse(undefined, () => rmSync(join(this.#services.folder, name), { recursive: true, force: true }));
  }
}
