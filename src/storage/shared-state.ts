import { SharedLists } from './shared-lists.ts';
import type { Vault } from './vault.ts';

/** What the windows of a host use to agree on work that only one of them should do. */
export interface SharedState {
  readonly lists: SharedLists;
  /** This window cannot see what is stored, and would take it all for deleted. */
  readonly isPaused: () => boolean;
  /** Takes in what other windows have written. */
  readonly sync: () => void;
  /** Runs `work` while no other window does, with all that they have written taken in. */
  readonly locked: <T>(name: string, work: () => Promise<T>) => Promise<T>;
}

export function sharedStateOf<V>(vault: Vault<V>): SharedState {
  return {
    lists: new SharedLists(vault),
    isPaused: () => vault.problems.has('reloadNeeded'),
    sync: () => vault.sync(),
    locked: (name, work) => vault.locks.run(name, () => vault.catchUp().then(work)),
  };
}
