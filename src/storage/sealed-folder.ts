import { createCipheriv, createDecipheriv, createSecretKey, randomBytes, type KeyObject } from 'node:crypto';
import {
  constants,
  copyFileSync,
  linkSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { open } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { systemCode } from '../base/error.ts';
import { orElse, retryBusy } from './file-calls.ts';
import {
  FORMAT_VERSION,
  formatRecord,
  type List,
  type RecordFormat,
  type StoredRecord,
  type Unreadable,
} from './record.ts';
import { fingerprintOf } from './sealing-key.ts';

const HEADER = Buffer.from(`tokenflow-sealed ${FORMAT_VERSION}\n`);
const IV_BYTES = 12;
const TAG_BYTES = 16;

/** What the file names say of one record. */
export interface Listed {
  /** The highest revision, or 0. */
  top: number;
  gone: boolean;
  readonly revisions: number[];
}

export function sealedPath(storageFolder: string, fingerprint: string): string {
  return join(storageFolder, 'sealed', fingerprint);
}

/** The folders of all keys that have been used on this host. */
export function sealedFolders(storageFolder: string): { path: string; changedAt: number }[] {
  return orElse([], () => readdirSync(join(storageFolder, 'sealed')))
    .map((fingerprint) => sealedPath(storageFolder, fingerprint))
    .map((path) => ({ path, changedAt: orElse(0, () => statSync(path).mtimeMs) }));
}

/** The records in a sealed folder that have not been removed. This needs no key. */
export function sealedIdsIn(path: string): string[] {
  return [...orElse(new Map<string, Listed>(), () => listFiles(path))].flatMap(([id, { gone }]) => (gone ? [] : id));
}

function listFiles(path: string): Map<string, Listed> {
  const records = new Map<string, Listed>();
  for (const name of readdirSync(path)) {
    const [, id, revision] = /^([\w-]+)\.(?:(\d{1,15})\.sealed|gone)$/.exec(name) ?? [];
    if (id === undefined) continue;
    const listed = records.get(id) ?? { top: 0, gone: false, revisions: [] };
    records.set(id, listed);
    if (revision === undefined) listed.gone = true;
    else listed.revisions.push(Number(revision));
    listed.top = Math.max(0, ...listed.revisions);
  }
  return records;
}

/**
 * The copy that all windows share: `ID.REVISION.sealed`, written once and never changed, and an empty `ID.gone` as a
 * tombstone. The calls are synchronous, so that nothing else runs between a server's reply and its write.
 */
export class SealedFolder<V> {
  readonly path: string;
  /** Node.js takes longer to check a key in a `Buffer` than to decrypt a record. */
  readonly #key: KeyObject;
  readonly #format: RecordFormat<V>;
  #hasLinks = true;

  constructor(storageFolder: string, key: Buffer, format: RecordFormat<V>) {
    this.#format = format;
    this.path = sealedPath(storageFolder, fingerprintOf(key));
    this.#key = createSecretKey(key);
  }

  list(): Map<string, Listed> {
    return retryBusy(() => {
      mkdirSync(this.path, { recursive: true, mode: 0o700 });
      return listFiles(this.path);
    });
  }

  /** The records that can be read. Unlike `list`, this throws where there is no folder. */
  values(): (V | List)[] {
    return [...listFiles(this.path)].flatMap(([id, { top, gone }]) => {
      const record = gone ? undefined : this.read(id, top);
      return typeof record === 'object' && record.value !== null ? [record.value] : [];
    });
  }

  /** `undefined`: a later revision has replaced this one since it was listed. */
  read(id: string, revision: number): StoredRecord<V> | Unreadable | undefined {
    let bytes: Buffer;
    try {
      bytes = retryBusy(() => readFileSync(this.#file(id, revision)));
    } catch (error) {
      if (systemCode(error) === 'ENOENT') return undefined;
      throw error;
    }
    const version = /^tokenflow-sealed (\d+)\n/.exec(bytes.toString('latin1', 0, 32))?.[1];
    if (Number(version) > FORMAT_VERSION) return 'newerFormat';
    try {
      const body = bytes.subarray(HEADER.length);
      const iv = body.subarray(0, IV_BYTES);
      const decipher = createDecipheriv('aes-256-gcm', this.#key, iv, { authTagLength: TAG_BYTES });
      decipher.setAAD(Buffer.from(`${id}.${revision}`)).setAuthTag(body.subarray(-TAG_BYTES));
      const text = decipher.update(body.subarray(IV_BYTES, -TAG_BYTES));
      // This checks the tag. GCM has no bytes left over.
      decipher.final();
      return this.#format.parse(text.toString());
    } catch {
      return 'damaged';
    }
  }

  /**
   * False where another window wrote this revision first. A hard link appears whole or not at all and never replaces a
   * file, so even a window that lost its lock while frozen cannot write over a newer record.
   */
  create(id: string, record: StoredRecord<V>): boolean {
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#key, iv).setAAD(Buffer.from(`${id}.${record.revision}`));
    const bytes = Buffer.concat([HEADER, iv, cipher.update(formatRecord(record)), cipher.final(), cipher.getAuthTag()]);
    const file = this.#file(id, record.revision);
    const draft = join(this.path, `${iv.toString('hex')}.draft`);
    try {
      retryBusy(() => writeFileSync(draft, bytes, { mode: 0o600 }));
      this.#link(draft, file);
      return true;
    } catch (error) {
      if (systemCode(error) === 'EEXIST') return false;
      throw error;
    } finally {
      // A draft that stays is swept later, and says nothing about the write.
      orElse(undefined, () => rmSync(draft, { force: true }));
    }
  }

  bury(id: string): void {
    retryBusy(() => writeFileSync(join(this.path, `${id}.gone`), '', { mode: 0o600 }));
  }

  /** Deletes what a record no longer needs, once its top revision is safe from a power cut. */
  async prune(id: string, { top, gone, revisions }: Listed): Promise<void> {
    const obsolete = revisions.filter((revision) => gone || revision < top);
    if (obsolete.length === 0) return;
    if (!gone) {
      const file = await open(this.#file(id, top), 'r+');
      await file.sync().finally(() => file.close());
    }
    for (const revision of obsolete) retryBusy(() => rmSync(this.#file(id, revision), { force: true }));
  }

  /** Deletes the drafts of windows that were killed while writing. */
  sweep(olderThanMs: number): void {
    for (const name of readdirSync(this.path).filter((entry) => entry.endsWith('.draft'))) {
      const draft = join(this.path, name);
      orElse(undefined, () => {
        if (statSync(draft).mtimeMs < olderThanMs) rmSync(draft);
      });
    }
  }

  #link(draft: string, file: string): void {
    const link = (): void => linkSync(draft, file);
    try {
      if (this.#hasLinks) retryBusy(link);
      else link();
      this.#hasLinks = true;
    } catch (error) {
      if (systemCode(error) === 'EEXIST') throw error;
      // FAT and some network drives have no hard links, and say so with the same code as a busy file.
      this.#hasLinks = false;
      retryBusy(() => copyFileSync(draft, file, constants.COPYFILE_EXCL));
    }
  }

  #file(id: string, revision: number): string {
    return `${this.path}${sep}${id}.${revision}.sealed`;
  }
}
