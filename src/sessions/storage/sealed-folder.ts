import { createCipheriv, createDecipheriv, createHash, randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { systemCode } from '../../base/error.ts';
import { FORMAT_VERSION, formatRecord, parseRecord, type StoredRecord, type Unreadable } from './record.ts';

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

export function fingerprintOf(key: Buffer): string {
  return createHash('sha256').update(key).digest('hex').slice(0, 16);
}

/**
 * The copy that all windows share: `ID.REVISION.sealed`, written once and never changed, and an empty `ID.gone` as a
 * tombstone. The calls are synchronous, so that nothing else runs between a server's reply and its write.
 */
export class SealedFolder {
  readonly path: string;
  readonly key: Buffer;

  constructor(root: string, key: Buffer) {
    this.path = join(root, fingerprintOf(key));
    this.key = key;
  }

  list(): Map<string, Listed> {
    fs.mkdirSync(this.path, { recursive: true, mode: 0o700 });
    const records = new Map<string, Listed>();
    for (const name of fs.readdirSync(this.path)) {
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

  /** `undefined`: a later revision has replaced this one since it was listed. */
  read(id: string, revision: number): StoredRecord | Unreadable | undefined {
    let bytes: Buffer;
    try {
      bytes = fs.readFileSync(this.#file(id, revision));
    } catch (error) {
      if (systemCode(error) === 'ENOENT') return undefined;
      throw error;
    }
    const version = /^tokenflow-sealed (\d+)\n/.exec(bytes.toString('latin1', 0, 32))?.[1];
    if (Number(version) > FORMAT_VERSION) return 'newerFormat';
    try {
      const body = bytes.subarray(HEADER.length);
      const iv = body.subarray(0, IV_BYTES);
      const decipher = createDecipheriv('aes-256-gcm', this.key, iv, { authTagLength: TAG_BYTES });
      decipher.setAAD(Buffer.from(`${id}.${revision}`)).setAuthTag(body.subarray(-TAG_BYTES));
      const text = Buffer.concat([decipher.update(body.subarray(IV_BYTES, -TAG_BYTES)), decipher.final()]);
      return parseRecord(text.toString());
    } catch {
      return 'damaged';
    }
  }

  /**
   * False where another window wrote this revision first. A hard link appears whole or not at all and never replaces a
   * file, so even a window that lost its lock while frozen cannot write over a newer record.
   */
  create(id: string, record: StoredRecord): boolean {
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.key, iv).setAAD(Buffer.from(`${id}.${record.revision}`));
    const bytes = Buffer.concat([HEADER, iv, cipher.update(formatRecord(record)), cipher.final(), cipher.getAuthTag()]);
    const file = this.#file(id, record.revision);
    const draft = join(this.path, `${iv.toString('hex')}.draft`);
    try {
      fs.writeFileSync(draft, bytes, { mode: 0o600 });
      try {
        fs.linkSync(draft, file);
      } catch (error) {
        if (systemCode(error) === 'EEXIST') return false;
        // FAT and some network drives have no hard links.
        fs.copyFileSync(draft, file, fs.constants.COPYFILE_EXCL);
      }
      return true;
    } catch (error) {
      if (systemCode(error) === 'EEXIST') return false;
      throw error;
    } finally {
      fs.rmSync(draft, { force: true });
    }
  }

  bury(id: string): void {
    fs.writeFileSync(join(this.path, `${id}.gone`), '', { mode: 0o600 });
  }

  /** Deletes what a record no longer needs, once its top revision is safe from a power cut. */
  async prune(id: string, { top, gone, revisions }: Listed): Promise<void> {
    const obsolete = revisions.filter((revision) => gone || revision < top);
    if (obsolete.length === 0) return;
    if (!gone) {
      const file = await open(this.#file(id, top), 'r+');
      await file.sync().finally(() => file.close());
    }
    for (const revision of obsolete) fs.rmSync(this.#file(id, revision), { force: true });
  }

  /** Deletes the drafts of windows that were killed while writing. */
  sweep(olderThanMs: number): void {
    for (const name of fs.readdirSync(this.path).filter((entry) => entry.endsWith('.draft'))) {
      const draft = join(this.path, name);
      const writtenMs = fs.statSync(draft, { throwIfNoEntry: false })?.mtimeMs ?? 0;
      if (writtenMs < olderThanMs) fs.rmSync(draft, { force: true });
    }
  }

  #file(id: string, revision: number): string {
    return join(this.path, `${id}.${revision}.sealed`);
  }
}
