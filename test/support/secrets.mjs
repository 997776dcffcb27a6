import { systemClock } from '../../src/base/clock.ts';

/**
 * The editor's SecretStorage, for any number of windows. `data` is what a window reads when it opens.
 *
 * - `desktop`: a write reaches the other windows, with its event, after `lagMs`. All end up with the last write.
 * - `browser`: a tab never sees another tab's writes, and each write replaces the whole store with that tab's view.
 */
export class SecretStore {
  #windows = new Set();

  constructor({ kind = 'desktop', lagMs = 0, clock = systemClock, data = {} } = {}) {
    Object.assign(this, { kind, lagMs, clock, data: new Map(Object.entries(data)) });
  }

  /**
   * One window's `context.secrets`. `calls` lists each call as `[operation, name]`. `fault` may be set to a function of
   * those two which returns `'fail'`, `'hang'` or nothing.
   */
  connect() {
    const window = { view: new Map(this.data), listeners: new Set(), pending: new Set() };
    this.#windows.add(window);
    const call = async (operation, name, step) => {
      secrets.calls.push([operation, name]);
      const fault = secrets.fault?.(operation, name);
      if (fault === 'fail') throw new Error('The keyring is not available.');
      if (fault === 'hang') await new Promise(() => {});
      return step();
    };
    const secrets = {
      calls: [],
      fault: undefined,
      keys: () => call('keys', undefined, () => [...window.view.keys()]),
      get: (name) => call('get', name, () => window.view.get(name)),
      store: (name, value) => call('store', name, () => this.#write(name, value, window)),
      delete: (name) => call('delete', name, () => this.#write(name, undefined, window)),
      onDidChange(listener) {
        window.listeners.add(listener);
        return { dispose: () => window.listeners.delete(listener) };
      },
      disconnect: () => {
        this.#windows.delete(window);
        for (const cancel of window.pending) cancel();
      },
    };
    return secrets;
  }

  /** Changes a secret, or with no value deletes it, from outside every window. */
  tamper(name, value) {
    this.#write(name, value, undefined);
  }

  #write(name, value, writer) {
    put(this.data, name, value);
    if (writer) this.#show(writer, name);
    if (this.kind === 'browser') {
      if (writer) this.data = new Map(writer.view);
      return;
    }
    for (const window of this.#windows) {
      if (window === writer) continue;
      const cancel = this.clock.after(this.lagMs, () => {
        window.pending.delete(cancel);
        this.#show(window, name);
      });
      window.pending.add(cancel);
    }
  }

  #show(window, key) {
    put(window.view, key, this.data.get(key));
    for (const listener of window.listeners) listener({ key });
  }
}

function put(map, name, value) {
  if (value === undefined) map.delete(name);
  else map.set(name, value);
}
