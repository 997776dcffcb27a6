import { digest } from '../base/digest.ts';
import type { SharedLists } from './shared-lists.ts';

const ENTRIES_KEPT = 200;

/** A small map of texts that all windows share. A key is stored only as its digest, so it may be a token. */
export class SharedMap {
  readonly #lists: SharedLists;
  readonly #name: string;
  readonly #lasting: string | undefined;
  /** A relay asks for the same key at every request. */
  #latest: { key: string; prefix: string } | undefined;

  /** The oldest entries are forgotten first, but those with the `lasting` value never make way for others. */
  constructor(lists: SharedLists, name: string, lasting?: string) {
    this.#lasting = lasting;
    this.#lists = lists;
    this.#name = name;
  }

  get(key: string): string | undefined {
    const prefix = this.#prefixOf(key);
    return this.#items.find((item) => item.startsWith(prefix))?.slice(prefix.length);
  }

  has(key: string): boolean {
    return this.get(key) !== undefined;
  }

  /** Oldest first. */
  values(): string[] {
    return this.#items.map(valueOf);
  }

  set(key: string, value = ''): void {
    if (this.get(key) === value) return;
    const prefix = this.#prefixOf(key);
    this.#lists.update(this.#name, (items) => {
      const all = [...items.filter((item) => !item.startsWith(prefix)), prefix + value];
      const newest = (lasting: boolean): string[] =>
        all.filter((item) => (valueOf(item) === this.#lasting) === lasting).slice(-ENTRIES_KEPT);
      return [...newest(true), ...newest(false)];
    });
  }

  delete(key: string): void {
    if (!this.has(key)) return;
    this.#lists.update(this.#name, (items) => items.filter((item) => !item.startsWith(this.#prefixOf(key))));
  }

  /** Changes a value wherever it stands. With no new one, those entries go. */
  replace(value: string, newValue?: string): void {
    if (!this.values().includes(value)) return;
    const change = (item: string): string[] =>
      newValue === undefined ? [] : [item.replace(/ .*/s, () => ` ${newValue}`)];
    this.#lists.update(this.#name, (items) => items.flatMap((item) => (valueOf(item) === value ? change(item) : item)));
  }

  #prefixOf(key: string): string {
    if (this.#latest?.key !== key) this.#latest = { key, prefix: `${digest(key)} ` };
    return this.#latest.prefix;
  }

  get #items(): readonly string[] {
    return this.#lists.get(this.#name);
  }
}

function valueOf(item: string): string {
  return item.slice(item.indexOf(' ') + 1);
}
