import { randomUUID } from 'node:crypto';
import { waitAtMost, type Clock } from '../base/clock.ts';
import type { Disposable } from '../base/emitter.ts';
import { TokenFlowError, toTokenFlowError } from '../base/error.ts';

/** The part of the editor's SecretStorage that we use. */
export interface SecretStorage {
  keys(): PromiseLike<string[]>;
  get(name: string): PromiseLike<string | undefined>;
  store(name: string, value: string): PromiseLike<void>;
  delete(name: string): PromiseLike<void>;
  onDidChange(listener: (event: { readonly key: string }) => void): Disposable;
}

export const SECRET_LIMIT_MS = 10_000;

/**
 * Gives every failure one code, and a time limit: a locked keyring can keep a call waiting for ever. A write has no
 * limit, because with no keyring it waits for the user to answer a dialog. The editor holds back our other calls
 * meanwhile, so their time starts when the write has ended.
 */
export function guardSecrets(secrets: SecretStorage, clock: Clock): SecretStorage {
  const writes = new Set<Promise<void>>();
  const coded = async <T>(call: () => PromiseLike<T>): Promise<T> => {
    try {
      return await call();
    } catch (cause) {
      const reason = toTokenFlowError(cause).details.reason ?? '';
      throw new TokenFlowError('secretStorageFailed', { reason }, { cause, retryable: true });
    }
  };
  const limited = async <T>(call: () => PromiseLike<T>): Promise<T> => {
    while (writes.size > 0) await Promise.allSettled(writes);
    const result = await waitAtMost(clock, SECRET_LIMIT_MS, coded(call).then((value) => ({ value })));
    if (!result) throw new TokenFlowError('secretStorageFailed', { reason: 'ETIMEDOUT' }, { retryable: true });
    return result.value;
  };
  return {
    keys: () => limited(() => secrets.keys()),
    get: (name) => limited(() => secrets.get(name)),
    store(name, value) {
      const write: Promise<void> = coded(() => secrets.store(name, value)).finally(() => writes.delete(write));
      writes.add(write);
      return write;
    },
    delete: (name) => limited(() => secrets.delete(name)),
    onDidChange: (listener) => secrets.onDidChange(listener),
  };
}

/** Writes a value, reads it back and deletes it. */
export async function testSecrets(secrets: SecretStorage, name: string): Promise<void> {
  const value = randomUUID();
  await secrets.store(name, value);
  const found = await secrets.get(name);
  await secrets.delete(name);
  if (found !== value) throw new TokenFlowError('secretStorageFailed', { reason: 'ENODATA' });
}
