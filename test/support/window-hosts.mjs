import { cpSync, readdirSync, rmSync } from 'node:fs';
import os from 'node:os';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { startOAuthServer } from './oauth-server.mjs';
import { Profile } from './window.mjs';

const realHostname = os.hostname;

/** Hosts that share one client's SecretStorage and global state, and a real OAuth server. */
export class Hosts {
  #profiles = [];

  /** `options` go to the first host's `Profile`. */
  static async start(options) {
    const hosts = new Hosts();
    hosts.server = await startOAuthServer();
    hosts.first = hosts.add({ lagMs: 100, client: undefined, ...options });
    return Object.assign(hosts, { clock: hosts.first.clock, secrets: hosts.first.secrets });
  }

  add(options) {
    const settings = { acme: this.server.entry() };
    this.#profiles.push(new Profile({ settings, client: this.first, clock: this.clock, ...options }));
    return this.#profiles.at(-1);
  }

  /** Opens a window, and lets its background work end. */
  async open(host, options) {
    const window = await this.clock.finish(host.open(options));
    await this.clock.advance(3000);
    return window;
  }

  /** Signs these accounts in, and closes the window. */
  async signIn(host, ...accounts) {
    const window = await this.open(host);
    for (const account of accounts) await window.signIn('acme', this.server, { account });
    await window.close();
  }

  /** Turns all that one host has stored into what TokenFlow 0.1 would have, with sealed copies on `others` too. */
  makeLegacy(host, ...others) {
    const prefix = host.secretName('');
    const own = [...this.secrets.data].filter(([name]) => name !== `${prefix}host`);
    this.secrets.data = new Map(own.map(([name, value]) => [name.replace(prefix, 'tokenflow.'), value]));
    const [fingerprint] = readdirSync(join(host.folder, 'sealed'));
    host.state.data = { sealingKey: { fingerprint, madeAt: 0 } };
    for (const name of readdirSync(host.folder)) if (name.includes('.')) rmSync(join(host.folder, name));
    for (const other of others) cpSync(host.folder, other.folder, { recursive: true });
  }

  rename(hostname) {
    os.hostname = hostname === undefined ? realHostname : () => hostname;
    syncBuiltinESMExports();
  }

  /** The codes of the storage problems that any window has shown. */
  get problems() {
    return this.#profiles.flatMap(({ windows }) => windows.flatMap((window) => window.problems));
  }

  async close() {
    this.rename(undefined);
    for (const profile of this.#profiles.reverse()) await profile.close();
    await this.server.close();
  }
}

export function accountsIn(window) {
  return window.sessions.live('acme').map(({ account }) => account.id).sort();
}

/** The calls by which a window has changed SecretStorage. */
export function writesOf(window) {
  return window.secrets.calls.filter(([operation]) => operation === 'store' || operation === 'delete');
}
