import * as v from 'valibot';
import { TokensSchema } from '../../oauth/tokens.ts';
import { BindingSchema, ClientSchema } from '../../providers/provider.ts';
import { FailureSchema, SessionSchema } from '../session.ts';

export const FORMAT_VERSION = 1;

const RevocationSchema = v.object({
  kind: v.literal('revocation'),
  provider: v.string(),
  binding: BindingSchema,
  tokens: TokensSchema,
  signedOutAt: v.number(),
  failure: v.optional(FailureSchema),
});
export type Revocation = v.InferOutput<typeof RevocationSchema>;

const ValueSchema = v.variant('kind', [
  SessionSchema,
  RevocationSchema,
  v.object({ kind: v.literal('client'), client: ClientSchema }),
  v.object({ kind: v.literal('note'), items: v.array(v.string()) }),
]);
export type Value = v.InferOutput<typeof ValueSchema>;

const VersionSchema = v.object({ version: v.number() });
const RecordSchema = v.object({
  version: v.literal(FORMAT_VERSION),
  revision: v.pipe(v.number(), v.safeInteger(), v.minValue(0)),
  value: v.nullable(ValueSchema),
});

/** A `null` value is a tombstone, which is final: record ids are never used twice. */
export interface StoredRecord {
  readonly revision: number;
  readonly value: Value | null;
}

export const TOMBSTONE: StoredRecord = { revision: 0, value: null };

export type Unreadable = 'damaged' | 'newerFormat';

export function parseVersioned<T>(schema: v.GenericSchema<unknown, T>, text: string): T | Unreadable {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    return 'damaged';
  }
  if (v.is(VersionSchema, json) && json.version > FORMAT_VERSION) return 'newerFormat';
  const result = v.safeParse(schema, json);
  return result.success ? result.output : 'damaged';
}

export function parseRecord(text: string): StoredRecord | Unreadable {
  return parseVersioned(RecordSchema, text);
}

export function formatRecord({ revision, value }: StoredRecord): string {
  return JSON.stringify({ version: FORMAT_VERSION, revision, value });
}

/** Positive where `a` is the newer. Revisions alone can tie or mislead after a write that reached only one store. */
export function compareRecords(a: StoredRecord, b: StoredRecord): number {
  if (!a.value || !b.value) return Number(!a.value) - Number(!b.value);
  const generation = (value: Value): number => (value.kind === 'session' ? value.generation : 0);
  return generation(a.value) - generation(b.value) || a.revision - b.revision;
}
