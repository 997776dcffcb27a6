import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Log } from '../base/log.ts';
import { orElse } from './file-calls.ts';
import { listsOnly } from './record.ts';
import { Records } from './records.ts';
import { SealedFolder } from './sealed-folder.ts';
import { SealedReplica } from './sealed-replica.ts';
import { KEY_BYTES } from './sealing-key.ts';

export type ListChange = (items: readonly string[]) => string[] | undefined;

/**
 * The lists of a host that has stored no secret, such as a "no" to an offered account. They hold no token and are not
 * worth a keyring's dialog, so they are kept in the folder alone, in sealed files whose key is all zeros.
 */
export class KeylessLists {
  readonly #records = new Records(listsOnly());
  readonly #files: SealedReplica<never>;

  constructor(storageFolder: string, log: Log) {
    const folder = new SealedFolder(join(storageFolder, 'notes'), Buffer.alloc(KEY_BYTES), this.#records.format);
    this.#files = new SealedReplica(folder, this.#records, log, () => undefined);
  }

  get isEmpty(): boolean {
    return [...this.#records.entries()].length === 0;
  }

  /** Takes in what other windows wrote. */
  pull(): void {
    if (existsSync(this.#files.folder.path)) orElse(undefined, () => this.#files.pull());
  }

  get(id: string): readonly string[] {
    return this.#records.get(id)?.value?.items ?? [];
  }

  /** Where the disk fails, the change holds in this window alone. */
  update(id: string, change: ListChange): boolean {
    const { folder } = this.#files;
    for (;;) {
      this.pull();
      const items = change(this.get(id));
      if (!items) return false;
      const record = { revision: this.#files.nextRevision(id), value: { kind: 'note', items } as const };
      if (!orElse(true, () => (folder.list(), folder.create(id, record)))) continue;
      this.#records.offer(id, record);
      this.pull();
      this.#files.prune(id);
      return true;
    }
  }
}
