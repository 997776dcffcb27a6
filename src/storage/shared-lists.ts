import { nameDigest } from '../base/digest.ts';
import type { KeylessLists, ListChange } from './keyless-lists.ts';
import { isListRecord, type List } from './record.ts';

/** The part of a vault that lists need. */
interface ListStorage {
  readonly isInUse: boolean;
  readonly keylessLists: KeylessLists;
  get(id: string): unknown;
  entries(): Iterable<[string, unknown]>;
  update(id: string, change: (current: unknown) => List | undefined): boolean;
}

/** Small named lists that all windows share, such as which linked tokens were signed out. */
export class SharedLists {
  readonly #vault: ListStorage;

  constructor(vault: ListStorage) {
    this.#vault = vault;
  }

  /** Whether no list has ever been written. */
  get isEmpty(): boolean {
    return ![...this.#vault.entries()].some(([, value]) => isListRecord(value)) && this.#vault.keylessLists.isEmpty;
  }

  get(name: string): readonly string[] {
    const id = `note-${nameDigest(name)}`;
    return this.#items(id, this.#vault.get(id));
  }

  /** Atomic across windows. False where `change` returned nothing, so that exactly one window can claim an item. */
  update(name: string, change: ListChange): boolean {
    const id = `note-${nameDigest(name)}`;
    if (!this.#vault.isInUse) return this.#vault.keylessLists.update(id, change);
    return this.#vault.update(id, (value) => {
      const items = change(this.#items(id, value));
      return items && { kind: 'note', items };
    });
  }

  #items(id: string, value: unknown): readonly string[] {
    if (isListRecord(value)) return value.items;
    // Nothing watches the folder yet.
    if (!this.#vault.isInUse) this.#vault.keylessLists.pull();
    return this.#vault.keylessLists.get(id);
  }
}
