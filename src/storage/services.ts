import * as v from 'valibot';
import type { Clock } from '../base/clock.ts';
import type { Log } from '../base/log.ts';
import type { SecretStorage } from './secrets.ts';

/**
 * The editor's global state. Like the secrets it lives on the client, so all hosts share it and two browsers do not.
 * Unlike them, it is shared live by the tabs of one browser, and it outlasts a window where there is no keyring.
 */
export interface GlobalState {
  keys(): readonly string[];
  get(name: string): unknown;
  update(name: string, value: unknown): PromiseLike<void>;
}

export interface StorageServices {
  /** The extension's global storage folder, which is on the host. */
  readonly folder: string;
  readonly secrets: SecretStorage;
  readonly state: GlobalState;
  /** Where this window sees no other window's secrets (a browser tab): a time before it read its own. */
  readonly secretsReadAt: number | undefined;
  readonly clock: Clock;
  readonly log: Log;
}

/** The valid values that are named `KIND.ID`, by id. Ids are used in paths, so only 16 hex digits will do. */
export function readState<T>(state: GlobalState, kind: string, schema: v.GenericSchema<unknown, T>): Map<string, T> {
  const found = new Map<string, T>();
  for (const name of state.keys()) {
    const [, itsKind, id] = /^(\w+)\.([0-9a-f]{16})$/.exec(name) ?? [];
    const value = v.safeParse(schema, state.get(name));
    if (itsKind === kind && id !== undefined && value.success) found.set(id, value.output);
  }
  return found;
}

/** The value shows in this window at once. Nothing depends on the global state alone, so a failure is only logged. */
export function writeState({ state, log }: StorageServices, name: string, value: unknown): void {
  state.update(name, value).then(undefined, () => log.debug(`The editor did not save the state ${name}.`));
}
