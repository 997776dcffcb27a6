import type { Log } from '../base/log.ts';
import { systemCode } from '../base/error.ts';
import { TOMBSTONE, type StoredRecord } from './record.ts';
import type { Records } from './records.ts';
import type { Listed, SealedFolder } from './sealed-folder.ts';

/** Keeps this window's records and the sealed folder equal. Every call throws where the disk fails. */
export class SealedReplica<V> {
  readonly folder: SealedFolder<V>;
  readonly #records: Records<V>;
  readonly #log: Log;
  readonly #onNews: (id: string) => void;
  /** The top file of each record as last read; no `record` where it was unreadable. */
  readonly #seen = new Map<string, { revision: number; record?: StoredRecord<V> }>();
  #listing = new Map<string, Listed>();

  constructor(folder: SealedFolder<V>, records: Records<V>, log: Log, onNews: (id: string) => void) {
    this.folder = folder;
    this.#records = records;
    this.#log = log;
    this.#onNews = onNews;
  }

  /** Takes in what other windows wrote. `reread` names a record whose file is read even if its name is known. */
  pull(reread?: string): void {
    if (reread !== undefined) this.#seen.delete(reread);
    for (let whole = false, tries = 0; !whole && tries < 10; tries++) {
      whole = true;
      this.#listing = this.folder.list();
      for (const [id, { top, gone, revisions }] of this.#listing) {
        if (!gone && this.#seen.get(id)?.revision === top) continue;
        const copy = gone ? TOMBSTONE : this.folder.read(id, top);
        if (copy === undefined) {
          whole = false;
          continue;
        }
        if (gone) this.#seen.delete(id);
        else this.#seen.set(id, typeof copy === 'string' ? { revision: top } : { revision: top, record: copy });
        if (this.#records.offer(id, copy, true) || typeof copy === 'string') this.#onNews(id);
        // A power cut can leave the top file empty, and then the one before it is still there.
        if (copy === 'damaged') this.#salvage(id, revisions);
      }
    }
  }

  /** The revision that follows all that this window has seen. */
  nextRevision(id: string): number {
    return Math.max(this.#listing.get(id)?.top ?? 0, this.#records.get(id)?.revision ?? 0) + 1;
  }

  /** Whether the folder, as last pulled, has what this window has. */
  holds(id: string): boolean {
    const held = this.#records.get(id);
    const listed = this.#listing.get(id);
    if (!held) return true;
    if (!held.value) return listed?.gone ?? false;
    const seen = this.#seen.get(id);
    return (
      seen?.record !== undefined &&
      seen.revision === listed?.top &&
      this.#records.format.compare(seen.record, held) >= 0
    );
  }

  /** Writes what the folder lacks. */
  push(): void {
    let wrote = false;
    for (const [id, held] of this.#records.entries()) {
      if (this.holds(id)) continue;
      const revision = Math.max(held.revision, (this.#listing.get(id)?.top ?? 0) + 1);
      if (held.value) this.folder.create(id, { revision, value: held.value });
      else this.folder.bury(id);
      wrote = true;
    }
    if (wrote) this.pull();
  }

  /** Buries a record, and returns the last thing that any window wrote before that. */
  bury(id: string): StoredRecord<V> | undefined {
    this.folder.bury(id);
    const last = this.folder.read(id, this.folder.list().get(id)?.top ?? 0);
    return typeof last === 'object' ? last : undefined;
  }

  prune(id: string): void {
    const listed = this.#listing.get(id);
    if (!listed || this.#records.isForeign(id) || !this.holds(id)) return;
    this.folder.prune(id, listed).catch((error: unknown) => {
      this.#log.debug(`Old revisions of ${id} stay for now (${systemCode(error) ?? 'unknown'}).`);
    });
  }

  #salvage(id: string, revisions: readonly number[]): void {
    for (const revision of revisions) {
      const copy = this.folder.read(id, revision);
      if (copy) this.#records.offer(id, copy);
    }
  }
}
