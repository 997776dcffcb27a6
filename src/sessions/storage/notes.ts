import { createHash } from 'node:crypto';
import type { ClientStore } from '../../providers/provider.ts';
import type { Vault } from './vault.ts';

function recordId(kind: string, name: string): string {
  return `${kind}-${createHash('sha256').update(name).digest('hex').slice(0, 32)}`;
}

/** Small lists that all windows share, such as which linked tokens were signed out. */
export class Notes {
  readonly #vault: Vault;

  constructor(vault: Vault) {
    this.#vault = vault;
  }

  get(name: string): readonly string[] {
    const value = this.#vault.get(recordId('note', name));
    return value?.kind === 'note' ? value.items : [];
  }

  /** Atomic across windows. False where `change` returned nothing, so that exactly one window can claim an item. */
  update(name: string, change: (items: readonly string[]) => string[] | undefined): boolean {
    return this.#vault.update(recordId('note', name), (value) => {
      const items = change(value?.kind === 'note' ? value.items : []);
      return items && { kind: 'note', items };
    });
  }
}

export function clientStore(vault: Vault): ClientStore {
  return {
    async get(name) {
      await vault.ready;
      const value = vault.get(recordId('client', name));
      return value?.kind === 'client' ? value.client : undefined;
    },
    async set(name, client) {
      await vault.ready;
      vault.update(recordId('client', name), () => ({ kind: 'client', client }));
    },
  };
}
