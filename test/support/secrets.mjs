import { systemClock } from '../../src/base/system-clock.ts';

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
   * those two which returns `'fail'`, `'hang'` or nothing. A call hangs until `fault` is set again, and as in the
   * editor, a write that hangs holds back the window's later calls.
   */
  connect() {
    const window = { view: new Map(this.data), listeners: new Set(), pending: new Set() };
    this.#windows.add(window);
    let faultOf, blocked;
    let change = Promise.withResolvers();
    const call = async (operation, name, step) => {
      secrets.calls.push([operation, name]);
      if (blocked) await blocked;
      const fault = faultOf?.(operation, name);
      if (fault === 'fail') throw new Error('The keyring is not available.');
      if (fault === 'hang' && operation === 'store') blocked = change.promise;
      if (fault === 'hang') await change.promise;
      return step();
    };
    const secrets = {
      calls: [],
      set fault(value) {
        [faultOf, blocked] = [value, undefined];
        change.resolve();
        change = Promise.withResolvers();
      },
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

/** The editor's global state. Each window has a copy, which a write in any window replaces as a whole after `lagMs`. */
export class StateStore {
  data = {};
  #windows = new Set();

  constructor({ lagMs = 0, clock } = {}) {
    Object.assign(this, { lagMs, clock });
  }

  /** One window's `context.globalState`. */
  connect() {
    const window = { view: this.data };
    this.#windows.add(window);
    return {
      keys: () => Object.keys(window.view),
      get: (name) => window.view[name],
      update: async (name, value) => {
        const view = (this.data = window.view = JSON.parse(JSON.stringify({ ...window.view, [name]: value })));
        for (const other of this.#windows) {
          if (this.lagMs === 0) other.view = view;
          else if (other !== window) this.clock.after(this.lagMs, () => (other.view = view));
        }
      },
    };
  }
}

function put(map, name, value) {
  if (value === undefined) map.delete(name);
  else map.set(name, value);
}
