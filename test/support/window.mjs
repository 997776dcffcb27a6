import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Providers } from '../../src/providers/providers.ts';
import { clientStore, RECORD_RULES, recordId } from '../../src/sessions/stored-records.ts';
import { WindowSessions } from '../../src/sessions/window-sessions.ts';
import { sharedStateOf } from '../../src/storage/shared-state.ts';
import { Vault } from '../../src/storage/vault.ts';
import { resolveConnected } from './connected.mjs';
import { SecretStore, StateStore } from './secrets.mjs';
import { TestClock } from './window-clock.mjs';

/**
 * One editor profile: a real storage folder, a SecretStorage, and settings, for any number of windows.
 *
 * ```js
 * const profile = new Profile({ settings: { acme: server.entry() } });
 * const [a, b] = await profile.openMany(2);
 * await a.signIn('acme', server);
 * await until(() => b.token('acme'));
 * await profile.close();
 * ```
 *
 * `kind`, `lagMs` and `data` go to the `SecretStore`. `folder` shares another profile's, as a second browser does.
 * `client` shares another profile's secrets and global state, as a second host does.
 */
export class Profile {
  windows = [];

  constructor({ settings = {}, env = {}, clock = new TestClock(), folder, client, ...secretOptions } = {}) {
    this.home = mkdtempSync(join(tmpdir(), 'tokenflow-'));
    this.folder = folder ?? join(this.home, 'globalStorage');
    this.secrets = client?.secrets ?? new SecretStore({ clock, ...secretOptions });
    this.state = client?.state ?? new StateStore({ clock });
    Object.assign(this, { settings, env, clock });
  }

  /** The name of this host's secret for a record id, or for `key`, once it has stored something new. */
  secretName(id) {
    const [hostId] = readdirSync(this.folder).flatMap((name) => /^(\w+)\.host$/.exec(name)?.[1] ?? []);
    return `tokenflow.${hostId}.${id}`;
  }

  /** A window whose storage may still be loading. `options` replace what the profile would give it. */
  start(options = {}) {
    const { folder, home, settings, env, clock } = this;
    const secretsReadAt = this.secrets.kind === 'browser' ? clock.now() : undefined;
    const state = this.state.connect();
    const secrets = options.secrets ?? this.secrets.connect();
    const window = new Window({ folder, home, settings, env, clock, state, secrets, secretsReadAt, ...options });
    this.windows.push(window);
    return window;
  }

  async open(options) {
    const window = this.start(options);
    await window.vault.ready;
    return window;
  }

  /** Opens windows one after the other. */
  async openMany(count) {
    const windows = [];
    while (windows.length < count) windows.push(await this.open());
    return windows;
  }

  async close() {
    await Promise.all(this.windows.map((window) => window.close()));
    rmSync(this.home, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** What one extension host holds below the editor layer, with a record of all that it would show. */
export class Window {
  /** Log lines. */
  lines = [];
  /** `SessionChange` events. */
  changes = [];
  /** The sessions for which this window would say "sign in again". */
  ended = [];
  /** The codes of the storage problems that it would show. */
  problems = [];
  #services;
  #closed;

  constructor({ folder, home, settings, env = {}, clock, state, secrets, secretsReadAt, fetch = globalThis.fetch }) {
    const levels = ['debug', 'info', 'warn', 'error'];
    const log = Object.fromEntries(levels.map((level) => [level, (line) => this.lines.push(`${level} ${line}`)]));
    const vault = new Vault({ folder, secrets, state, secretsReadAt, clock, log }, RECORD_RULES);
    // The tests' providers are their own connections.
    const services = { vault, providers: new Providers(), connect: (provider) => provider, clock, log };
    const sessions = new WindowSessions(services);
    Object.assign(this, { ...services, ...sharedStateOf(vault), secrets, sessions });
    const clients = clientStore(vault);
    const versions = { version: '0.0.0', editorVersion: '1.105.0' };
    this.#services = { clock, log, clients, env, home, ...versions, fetch, editorProxy: () => undefined };
    vault.onProblem((problem) => this.problems.push(problem.code));
    sessions.onDidChange((change) => this.changes.push(change));
    sessions.onSignInNeeded((session) => this.ended.push(session));
    this.configure(settings);
  }

  /** Applies a value of `tokenflow.providers`. */
  configure(settings) {
    const { providers, problems } = resolveConnected(settings, [], this.#services);
    assert.deepEqual(problems, []);
    this.providers.set(providers);
  }

  /** Changes a stored session, as another part of TokenFlow would. */
  updateSession(id, change) {
    this.vault.update(recordId(id), change);
  }

  provider(key) {
    return this.providers.get(key);
  }

  /** Makes a session from a fresh grant of the oidc-provider server, with no wait for a poll. */
  async signIn(key, server, { account = 'alice', scopes = ['openid', 'offline_access'] } = {}) {
    const reply = await server.issueTokens(account, scopes.join(' '));
    const issuedAt = this.clock.now();
    const tokens = {
      accessToken: reply.access_token,
      refreshToken: reply.refresh_token,
      scopes: reply.scope?.split(' '),
      issuedAt,
      expiresAt: issuedAt + reply.expires_in * 1000,
    };
    return this.adopt(key, tokens, { scopes, identity: { id: account, label: account } });
  }

  /** Makes a session from any tokens. `arrival` may set `origin`, `scopes` or `identity`, which is else looked up. */
  async adopt(key, partialTokens, arrival = {}) {
    // Making the key takes a moment, which a stopped clock would never let pass.
    if (this.clock.running === false && !this.vault.isInUse) await this.clock.finish(this.vault.prepareToWrite());
    const provider = this.provider(key);
    const tokens = { issuedAt: this.clock.now(), ...partialTokens };
    const binding = await provider.bind(tokens);
    const identity = arrival.identity ?? (await provider.identify(tokens)) ?? 'anonymous';
    return this.sessions.adopt(provider, { origin: 'signIn', scopes: [], ...arrival, tokens, binding, identity });
  }

  /** The access token that a consumer would get. */
  async token(key, scopes = [], accountId = undefined) {
    const [session] = await this.sessions.find(key, scopes, accountId);
    return session && (session.exchanged ?? session.tokens).accessToken;
  }

  close() {
    return (this.#closed ??= this.sessions.close().then(() => this.secrets.disconnect?.()));
  }
}

/** Waits, in real time, until `condition` gives something truthy, and returns that. */
export async function until(condition, limitMs = 15_000) {
  const endMs = performance.now() + limitMs;
  for (;;) {
    const result = await condition();
    if (result) return result;
    assert.ok(performance.now() < endMs, `This never came true: ${condition}`);
    await sleep(10);
  }
}
