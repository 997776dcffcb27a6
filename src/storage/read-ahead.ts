import { markedHostId } from './host-marker.ts';
import { hostSecret, keySecret, LEGACY_PREFIX, prefixOf } from './secret-names.ts';
import type { SecretStorage } from './secrets.ts';

/**
 * Asks at once for all that the vault reads first, which would otherwise take three round trips to the editor. Each
 * answer is used once, and none after a secret has changed. A host that has stored nothing reads nothing ahead.
 */
export function readAhead(secrets: SecretStorage, folder: string): SecretStorage {
  const hostId = markedHostId(folder);
  if (hostId === undefined) return secrets;
  const wanted = [hostSecret(hostId), keySecret(prefixOf(hostId)), keySecret(LEGACY_PREFIX)];
  let names: PromiseLike<string[]> | undefined = secrets.keys();
  const values = new Map(wanted.map((name) => [name, secrets.get(name)]));
  // A failure is for whoever uses the answer.
  void Promise.allSettled([names, ...values.values()]);
  const forget = (): void => {
    subscription.dispose();
    names = undefined;
    values.clear();
  };
  const subscription = secrets.onDidChange(forget);
  return {
    keys() {
      const answer = names ?? secrets.keys();
      names = undefined;
      return answer;
    },
    async get(name) {
      const answer = values.get(name);
      values.delete(name);
      // Another window may be about to store what was missing.
      return (await answer) ?? secrets.get(name);
    },
    store: (name, value) => (forget(), secrets.store(name, value)),
    delete: (name) => (forget(), secrets.delete(name)),
    onDidChange: (listener) => secrets.onDidChange(listener),
  };
}
