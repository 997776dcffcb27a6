import { createHash } from 'node:crypto';
import * as v from 'valibot';
import { TokenFlowError } from '../base/error.ts';
import { FORMAT_VERSION, parseVersioned } from './record.ts';
import { keySecret } from './secret-names.ts';
import type { SecretStorage } from './secrets.ts';

export const KEY_BYTES = 32;
export const HexKeySchema = v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/));
const KeySchema = v.object({ version: v.literal(FORMAT_VERSION), key: HexKeySchema });

export function fingerprintOf(key: Buffer): string {
  return createHash('sha256').update(key).digest('hex').slice(0, 16);
}

export async function readKey(secrets: SecretStorage, prefix: string): Promise<Buffer | undefined> {
  const parsed = parseVersioned(KeySchema, (await secrets.get(keySecret(prefix))) ?? '');
  if (parsed === 'newerFormat') throw new TokenFlowError('newerFormat', {});
  return parsed === 'damaged' ? undefined : Buffer.from(parsed.key, 'hex');
}

export async function storeKey(secrets: SecretStorage, prefix: string, key: Buffer): Promise<void> {
  await secrets.store(keySecret(prefix), JSON.stringify({ version: FORMAT_VERSION, key: key.toString('hex') }));
}
