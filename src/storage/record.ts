import * as v from 'valibot';
import { isRecord } from '../base/guards.ts';

export const FORMAT_VERSION = 1;

const ListSchema = v.object({ kind: v.literal('note'), items: v.array(v.string()) });

/** The one kind of record that storage has of its own: a small list that all windows share. */
export type List = v.InferOutput<typeof ListSchema>;

/** What storage must be told of the other kinds. */
export interface RecordRules<V> {
  readonly schema: v.GenericSchema<unknown, V>;
  /** Of two copies, the one with the higher generation is the newer. `undefined` for kinds that have none. */
  generationOf(value: V): number | undefined;
  /** Whether the user should be told if the record with this id is lost. */
  isMissed(id: string): boolean;
}

/** A `null` value is a tombstone, which is final: record ids are never used twice. */
export interface StoredRecord<V> {
  readonly revision: number;
  readonly value: V | List | null;
}

export const TOMBSTONE: StoredRecord<never> = { revision: 0, value: null };

export type Unreadable = 'damaged' | 'newerFormat';

export function parseVersioned<T>(schema: v.GenericSchema<unknown, T>, text: string): T | Unreadable {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    return 'damaged';
  }
  if (isRecord(json) && typeof json.version === 'number' && json.version > FORMAT_VERSION) return 'newerFormat';
  const result = v.safeParse(schema, json);
  return result.success ? result.output : 'damaged';
}

export function isListRecord(value: unknown): value is List {
  return isRecord(value) && value.kind === 'note';
}

export function formatRecord({ revision, value }: StoredRecord<unknown>): string {
  return JSON.stringify({ version: FORMAT_VERSION, revision, value });
}

/** Reads and orders records. */
export class RecordFormat<V> {
  readonly #rules: RecordRules<V>;
  readonly #schema: v.GenericSchema<unknown, StoredRecord<V>>;

  constructor(rules: RecordRules<V>) {
    this.#rules = rules;
    this.#schema = v.object({
      version: v.literal(FORMAT_VERSION),
      revision: v.pipe(v.number(), v.safeInteger(), v.minValue(0)),
      value: v.nullable(v.lazy((value) => (isListRecord(value) ? ListSchema : rules.schema))),
    });
  }

  parse(text: string): StoredRecord<V> | Unreadable {
    return parseVersioned(this.#schema, text);
  }

  generationOf(value: V | List): number | undefined {
    return isListRecord(value) ? undefined : this.#rules.generationOf(value);
  }

  /** Positive where `a` is the newer. Revisions alone can tie or mislead after a write that reached only one store. */
  compare(a: StoredRecord<V>, b: StoredRecord<V>): number {
    if (a.value === null || b.value === null) return Number(a.value === null) - Number(b.value === null);
    return (this.generationOf(a.value) ?? 0) - (this.generationOf(b.value) ?? 0) || a.revision - b.revision;
  }
}

/** For a place that holds nothing but lists. */
export function listsOnly(): RecordFormat<never> {
  return new RecordFormat({ schema: v.never(), generationOf: () => undefined, isMissed: () => false });
}
