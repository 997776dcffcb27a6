import { waitAtMost, type Clock } from '../../base/clock.ts';
import type { Disposable } from '../../base/emitter.ts';
import { TokenFlowError, toTokenFlowError } from '../../base/error.ts';

/** The part of the editor's SecretStorage that we use. */
export interface SecretStorage {
  keys(): PromiseLike<string[]>;
  get(name: string): PromiseLike<string | undefined>;
  store(name: string, value: string): PromiseLike<void>;
  delete(name: string): PromiseLike<void>;
  onDidChange(listener: (event: { readonly key: string }) => void): Disposable;
}

const LIMIT_MS = 10_000;

/** Gives every failure one code, and a time limit: a locked keyring can keep a call waiting for ever. */
export function guardSecrets(secrets: SecretStorage, clock: Clock): SecretStorage {
  const guard = async <T>(call: () => PromiseLike<T>): Promise<T> => {
    let result: { value: T } | undefined;
    try {
      result = await waitAtMost(clock, LIMIT_MS, call().then((value) => ({ value })));
    } catch (cause) {
      const reason = toTokenFlowError(cause).details.reason ?? '';
      throw new TokenFlowError('secretStorageFailed', { reason }, { cause, retryable: true });
    }
    if (!result) throw new TokenFlowError('secretStorageFailed', { reason: 'ETIMEDOUT' }, { retryable: true });
    return result.value;
  };
  return {
    keys: () => guard(() => secrets.keys()),
    get: (name) => guard(() => secrets.get(name)),
    store: (name, value) => guard(() => secrets.store(name, value)),
    delete: (name) => guard(() => secrets.delete(name)),
    onDidChange: (listener) => secrets.onDidChange(listener),
  };
}
