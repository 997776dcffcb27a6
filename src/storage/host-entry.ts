import * as v from 'valibot';
import { FORMAT_VERSION, parseVersioned } from './record.ts';
import { hostIdOf, hostSecret } from './secret-names.ts';
import type { SecretStorage } from './secrets.ts';

/** A host's claim to the secrets of TokenFlow 0.1. */
export const ClaimSchema = v.object({
  won: v.boolean(),
  /** Higher than that of any claim which was left unfinished before this one. */
  round: v.number(),
  /** How many tokens the host's sealed copy has seen. */
  freshness: v.number(),
});
export type Claim = v.InferOutput<typeof ClaimSchema>;

const EntrySchema = v.object({
  /** See `placeOf`. */
  place: v.string(),
  usedAt: v.number(),
  claim: v.optional(ClaimSchema),
  /** When another host took this one for abandoned, and deleted the secrets of its records. */
  clearedAt: v.optional(v.number()),
});
/** What the other hosts know of one. */
export type HostEntry = v.InferOutput<typeof EntrySchema>;

export async function readEntry(secrets: SecretStorage, hostId: string): Promise<HostEntry | undefined> {
  const entry = parseVersioned(EntrySchema, (await secrets.get(hostSecret(hostId))) ?? '');
  return typeof entry === 'object' ? entry : undefined;
}

/** By host id. `names` are those of all secrets. */
export async function readEntries(secrets: SecretStorage, names: readonly string[]): Promise<Map<string, HostEntry>> {
  const entries = new Map<string, HostEntry>();
  const read = async (hostId: string): Promise<void> => {
    const entry = await readEntry(secrets, hostId);
    if (entry) entries.set(hostId, entry);
  };
  await Promise.all(names.flatMap((name) => hostIdOf(name) ?? []).map(read));
  return entries;
}

export async function storeEntry(secrets: SecretStorage, hostId: string, entry: HostEntry): Promise<void> {
  await secrets.store(hostSecret(hostId), JSON.stringify({ version: FORMAT_VERSION, ...entry }));
}
