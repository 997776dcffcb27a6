import { rmSync } from 'node:fs';
import { claimName, claimsIn, heirOf } from './claims.ts';
import { orElse } from './file-calls.ts';
import { readEntries, storeEntry } from './host-entry.ts';
import { hintName, hintsOf } from './key-traces.ts';
import { sealedFolders, sealedPath } from './sealed-folder.ts';
import { fingerprintOf, readKey } from './sealing-key.ts';
import { hostSecret, keySecret, LEGACY_PREFIX, prefixOf, recordIdsOf } from './secret-names.ts';
import { writeState, type StorageServices } from './services.ts';

const DAY_MS = 86_400_000;
const RECORDS_KEPT_MS = 90 * DAY_MS;
const KEY_KEPT_MS = 365 * DAY_MS;

/**
 * Deletes the secrets of hosts that are no longer used, such as rebuilt containers. The records go first, which loses
 * nothing: a host that returns has its sealed copy. The key goes only if the host stays away for a year after that, so
 * one look at a wrong clock cannot sign anyone out.
 */
export async function clearAbandonedHosts(services: StorageServices, ownId: string): Promise<void> {
  const { secrets, state, clock, log } = services;
  const names = await secrets.keys();
  const entries = await readEntries(secrets, names);
  const heir = heirOf(claimsIn(state, entries));
  if (heir !== undefined && heir !== ownId) await clearLegacyCopy(services);
  for (const [hostId, entry] of entries) {
    if (hostId === ownId || clock.now() - entry.usedAt < RECORDS_KEPT_MS) continue;
    if (entry.clearedAt === undefined) {
      await storeEntry(secrets, hostId, { ...entry, clearedAt: clock.now() });
      log.info(`Storage: deleting the secrets of host ${hostId}, which has not been used for 90 days.`);
    }
    const prefixes = [prefixOf(hostId), ...(hostId === heir ? [LEGACY_PREFIX] : [])];
    for (const prefix of prefixes) for (const id of recordIdsOf(prefix, names)) await secrets.delete(prefix + id);
    if (clock.now() - (entry.clearedAt ?? Infinity) < KEY_KEPT_MS) continue;
    for (const name of [...prefixes.map(keySecret), hostSecret(hostId)]) await secrets.delete(name);
    const hints = hintsOf(state, hostId).map(([fingerprint]) => hintName(fingerprint));
    for (const name of [...hints, claimName(hostId)]) writeState(services, name, undefined);
  }
}

/** What TokenFlow 0.1 sealed here, of records that another host has inherited. */
async function clearLegacyCopy({ folder, secrets, clock }: StorageServices): Promise<void> {
  const old = sealedFolders(folder).filter(({ changedAt }) => clock.now() - changedAt > RECORDS_KEPT_MS);
  const key = old.length > 0 ? await readKey(secrets, LEGACY_PREFIX) : undefined;
  const copy = key && old.find(({ path }) => path === sealedPath(folder, fingerprintOf(key)));
  if (copy) orElse(undefined, () => rmSync(copy.path, { recursive: true, force: true }));
}
