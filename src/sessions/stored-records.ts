import * as v from 'valibot';
import { nameDigest } from '../base/digest.ts';
import { isRecord } from '../base/guards.ts';
import { TokensSchema } from '../oauth/tokens.ts';
import { ClientSchema, BindingSchema } from '../providers/binding.ts';
import type { ClientStore } from '../providers/connection/connection.ts';
import type { RecordRules } from '../storage/record.ts';
import type { Vault } from '../storage/vault.ts';
import { FailureSchema, SessionSchema } from './session.ts';

const RevocationSchema = v.object({
  kind: v.literal('revocation'),
  provider: v.string(),
  binding: BindingSchema,
  tokens: TokensSchema,
  signedOutAt: v.number(),
  failure: v.optional(FailureSchema),
});
export type PendingRevocation = v.InferOutput<typeof RevocationSchema>;

const OthersSchema = v.variant('kind', [
  RevocationSchema,
  v.object({ kind: v.literal('client'), client: ClientSchema }),
]);
/** Nearly all records are sessions, and `variant` is slow to find that out. */
const RecordSchema = v.lazy((value) => (isRecord(value) && value.kind === 'session' ? SessionSchema : OthersSchema));
type SessionRecord = v.InferOutput<typeof RecordSchema>;

export type SessionVault = Vault<SessionRecord>;

/** What storage needs to know of sessions, of signed-out tokens that wait to be revoked, and of OAuth clients. */
export const RECORD_RULES: RecordRules<SessionRecord> = {
  schema: RecordSchema,
  generationOf: (value) => (value.kind === 'session' ? value.generation : undefined),
  isMissed: (id) => id.startsWith(recordId('')),
};

export function recordId(sessionId: string): string {
  return `session-${sessionId}`;
}

export function clientStore(vault: SessionVault): ClientStore {
  return {
    async get(name) {
      await vault.ready;
      const value = vault.get(`client-${nameDigest(name)}`);
      return value?.kind === 'client' ? value.client : undefined;
    },
    async set(name, client) {
      await vault.ready;
      const id = `client-${nameDigest(name)}`;
      // An empty client says that the stored one is to be forgotten.
      if (Object.keys(client).length === 0 && !vault.get(id)) return;
      await vault.prepareToWrite();
      vault.update(id, () => ({ kind: 'client', client }));
    },
  };
}
