import { createHash } from 'node:crypto';
import type { Notes } from '../storage/notes.ts';

const MARKS_KEPT = 200;

export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}

/** A word about each of some tokens or names, shared by all windows. Only a digest of the subject is kept. */
export class Marks {
  readonly #notes: Notes;
  readonly #name: string;
  readonly #lasting: string | undefined;

  /** The oldest marks are forgotten first, but those with the `lasting` word never make way for others. */
  constructor(notes: Notes, name: string, lasting?: string) {
    this.#lasting = lasting;
    this.#notes = notes;
    this.#name = name;
  }

  get(subject: string): string | undefined {
    const prefix = `${digest(subject)} `;
    return this.#items.find((item) => item.startsWith(prefix))?.slice(prefix.length);
  }

  has(subject: string): boolean {
    return this.get(subject) !== undefined;
  }

  /** Oldest first. */
  words(): string[] {
    return this.#items.map(wordOf);
  }

  set(subject: string, word = ''): void {
    if (this.get(subject) === word) return;
    const prefix = `${digest(subject)} `;
    this.#notes.update(this.#name, (items) => {
      const all = [...items.filter((item) => !item.startsWith(prefix)), prefix + word];
      const newest = (lasting: boolean): string[] =>
        all.filter((item) => (wordOf(item) === this.#lasting) === lasting).slice(-MARKS_KEPT);
      return [...newest(true), ...newest(false)];
    });
  }

  delete(subject: string): void {
    if (!this.has(subject)) return;
    this.#notes.update(this.#name, (items) => items.filter((item) => !item.startsWith(`${digest(subject)} `)));
  }

  /** Changes a word wherever it stands. With no new one, those marks go. */
  replace(word: string, newWord?: string): void {
    if (!this.words().includes(word)) return;
    const change = (item: string): string[] =>
      newWord === undefined ? [] : [item.replace(/ .*/s, () => ` ${newWord}`)];
    this.#notes.update(this.#name, (items) => items.flatMap((item) => (wordOf(item) === word ? change(item) : item)));
  }

  get #items(): readonly string[] {
    return this.#notes.get(this.#name);
  }
}

function wordOf(item: string): string {
  return item.slice(item.indexOf(' ') + 1);
}
