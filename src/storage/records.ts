import { Emitter } from '../base/emitter.ts';
import type { RecordFormat, StoredRecord, Unreadable } from './record.ts';

/** This window's view: the newest copy of each record that either store has shown. */
export class Records<V> {
  readonly format: RecordFormat<V>;
  readonly #records = new Map<string, StoredRecord<V>>();
  readonly #unreadable = new Map<string, Unreadable>();
  readonly #changed = new Emitter();
  #dirty = false;

  readonly onDidChange = this.#changed.event;

  constructor(format: RecordFormat<V>) {
    this.format = format;
  }

  get(id: string): StoredRecord<V> | undefined {
    return this.#records.get(id);
  }

  entries(): Iterable<[string, StoredRecord<V>]> {
    return this.#records;
  }

  /** Written by a newer TokenFlow, and so neither used nor touched. */
  isForeign(id: string): boolean {
    return this.#unreadable.get(id) === 'newerFormat';
  }

  /** The records that have no usable copy, for this reason. */
  lacking(reason: Unreadable): string[] {
    return [...this.#unreadable].flatMap(([id, why]) => (why === reason && !this.#records.has(id) ? id : []));
  }

  /** True if the copy was news. It takes effect for listeners at the next `announce`. */
  offer(id: string, copy: StoredRecord<V> | Unreadable, winsTie = false): boolean {
    if (this.isForeign(id)) return false;
    if (typeof copy === 'string') {
      this.#unreadable.set(id, copy);
      if (copy === 'newerFormat' && this.#records.delete(id)) this.#dirty = true;
      return false;
    }
    const held = this.#records.get(id);
    if (held && this.format.compare(copy, held) < (winsTie && copy.value ? 0 : 1)) return false;
    this.#records.set(id, copy);
    this.#dirty = true;
    return true;
  }

  announce(): void {
    if (!this.#dirty) return;
    this.#dirty = false;
    this.#changed.fire();
  }
}
