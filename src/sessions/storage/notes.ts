import { createHash } from 'node:crypto';
import type { ClientStore } from '../../providers/provider.ts';
import type { NoteChange } from './early-notes.ts';
import type { Value } from './record.ts';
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
    const id = recordId('note', name);
    return this.#items(id, this.#vault.get(id));
  }

  /** Atomic across windows. False where `change` returned nothing, so that exactly one window can claim an item. */
  update(name: string, change: NoteChange): boolean {
    const id = recordId('note', name);
    if (!this.#vault.isInUse) return this.#vault.earlyNotes.update(id, change);
    return this.#vault.update(id, (value) => {
      const items = change(this.#items(id, value));
      return items && { kind: 'note', items };
    });
  }

  #items(id: string, value: Value | undefined): readonly string[] {
    if (value?.kind === 'note') return value.items;
    // Nothing watches the folder yet.
    if (!this.#vault.isInUse) this.#vault.earlyNotes.pull();
    return this.#vault.earlyNotes.get(id);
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
      const id = recordId('client', name);
      // An empty client says that the stored one is to be forgotten.
      if (Object.keys(client).length === 0 && !vault.get(id)) return;
      await vault.prepareToWrite();
      vault.update(id, () => ({ kind: 'client', client }));
    },
  };
}
