import assert from 'node:assert/strict';
import { existsSync, globSync } from 'node:fs';
import { copyFile, mkdir, readFile, writeFile } from 'node:fs/promises';
import { cpus } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually, startEditor } from '../../editor/support/editor.mjs';
import { startGitHub } from '../../support/dialects/github.mjs';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import * as inHost from './in-host.mjs';
import { lastReleaseVsix } from './last-release.mjs';

export const TOKENFLOW = 'tokenflow.tokenflow';
export const SCOPES = ['openid', 'offline_access'];

const sizes = {
  emptyAsShipped: { providers: 0, accounts: 0, asShipped: true },
  singleAsShipped: { providers: 1, accounts: 1, asShipped: true },
  empty: { providers: 0, accounts: 0 },
  single: { providers: 1, accounts: 1 },
  programs: { providers: 1, accounts: 1, asShipped: true, entry: { cli: true } },
  singleReleased: { providers: 1, accounts: 1, released: true },
  linked: { providers: 1, accounts: 1, linksCopilot: true },
  small: { providers: 5, accounts: 10 },
  large: { providers: 50, accounts: 10 },
};

/** The workbench saves a consent a little late. */
const SETTLE_MS = 2000;
/** The workbench does its last chores about three seconds after a load, even if it was idle before. */
const CHORES_MS = 4000;
const QUIET_MS = 500;
const QUIET_SHARE = 0.85;

/** An editor with one window, a server of its own, and sessions that came from real sign-ins. */
class Rig {
  #options;
  #github;
  #idleCall;
  #signedIn;

  constructor({ providers, accounts, ...options }) {
    this.#options = options;
    this.keys = Array.from({ length: providers }, (_, index) => `p${index}`);
    this.accounts = Array.from({ length: accounts }, (_, index) => `user${index}`);
    this.sessionCount = providers * accounts;
  }

  async start() {
    this.server = await startOAuthServer();
    const providers = Object.fromEntries(this.keys.map((key) => [key, this.#entry()]));
    const { asShipped, released, linksCopilot } = this.#options;
    const settings = { 'tokenflow.providers': providers, 'tokenflow.openBrowser': false };
    if (linksCopilot) {
      this.#github = await startGitHub();
      providers.github = { baseUrl: this.#github.url };
      settings['tokenflow.copilotFiles'] = 'read';
    }
    this.editor = await startEditor({ settings, vsix: released ? await lastReleaseVsix() : undefined });
    if (!asShipped) await activateOnDemand(this.editor);
    this.window = await this.editor.openWindow();
    if (!asShipped) await this.run(inHost.activate, TOKENFLOW);
    if (linksCopilot) await this.#linkCopilot();
    if (this.sessionCount === 0) return;
    for (const account of this.accounts) await this.#signInEverywhere(account);
    await this.window.api.executeCommand('notifications.clearAll');
    for (const key of this.keys) {
      assert.equal((await this.window.api.getAccounts(`tokenflow-${key}`)).length, this.accounts.length);
    }
    const id = `tokenflow-${this.keys.at(-1)}`;
    this.#signedIn = await this.window.api.getAccounts(id);
    const account = this.#signedIn.find(({ label }) => label === this.accounts.at(-1));
    /** The arguments of the `getSession` that is measured. */
    this.call = { id, scopes: SCOPES, options: { account } };
    await this.#allow(this.call);
    await sleep(SETTLE_MS);
  }

  get launcher() {
    return join(this.editor.globalStorage, 'bin', 'tokenflow');
  }

  /** Adds these fields to the one provider's entry. */
  configure(fields) {
    return this.editor.updateSettings({ 'tokenflow.providers': { p0: this.#entry(fields) } });
  }

  run(inHostFunction, ...args) {
    return this.window.api.evaluate(inHostFunction, ...args);
  }

  /** Leaves a new extension host, in which TokenFlow waits to be activated, unless it is as shipped. */
  async reload() {
    this.#idleCall = undefined;
    await this.window.reload();
    await machineIsQuiet();
  }

  /** Has one start leave its bytecode, so that the next ones are ordinary. */
  async fillCache() {
    await this.window.reload();
    await this.run(inHost.activate, TOKENFLOW, this.call);
    await eventually(() => existsSync(join(this.editor.globalStorage, 'core.cache')));
  }

  /** The time from activation to the first token with bare-provider.cjs in TokenFlow's place. Reload afterwards. */
  async timeBareStart() {
    const main = join(installedFolder(this.editor), 'dist', 'extension.cjs');
    const shipped = await readFile(main);
    await writeFile(join(dirname(main), 'accounts.json'), JSON.stringify(this.#signedIn));
    await copyFile(new URL('bare-provider.cjs', import.meta.url), main);
    try {
      await this.reload();
      return await this.run(inHost.activate, TOKENFLOW, this.call);
    } finally {
      await writeFile(main, shipped);
    }
  }

  session({ id, scopes, options } = this.call) {
    return this.window.api.getSession(id, scopes, options);
  }

  /** The same call, to a provider that does nothing but return a copy of the same session. */
  async idleCall() {
    if (this.#idleCall) return this.#idleCall;
    this.#idleCall = { ...this.call, id: 'nothing' };
    await this.run(inHost.registerIdleProvider, this.#idleCall.id, await this.session());
    await this.#allow(this.#idleCall);
    return this.#idleCall;
  }

  /** The storage, disk and network calls during `work`. */
  async record(work) {
    await this.run(inHost.startRecording);
    await work();
    const calls = await this.run(inHost.stopRecording);
    const of = (kind) => calls.filter((call) => call.kind === kind);
    return { storage: of('storage'), disk: of('disk'), network: of('network') };
  }

  /** A count of zero means something only if the recorder sees the calls of a refresh, which makes all three kinds. */
  async proveRecorder() {
    const { accessToken } = await this.session();
    const refresh = () => this.window.api.executeCommand('tokenflow.reportRejected', this.call.id, accessToken);
    for (const [kind, calls] of Object.entries(await this.record(refresh))) {
      assert.ok(
        calls.some(({ byTimer }) => !byTimer),
        `The recorder saw no ${kind} call in a refresh.`,
      );
    }
  }

  async close() {
    await this.editor?.close();
    await this.server?.close();
    await this.#github?.close();
  }

  #entry(fields) {
    return this.server.entry({ scopes: SCOPES, ...this.#options.entry, ...fields });
  }

  async #linkCopilot() {
    const folder = join(this.editor.home, '.config', 'github-copilot');
    const hosts = { [new URL(this.#github.url).host]: { user: 'octo', oauth_token: this.#github.mint('octo') } };
    await mkdir(folder, { recursive: true });
    await writeFile(join(folder, 'hosts.json'), JSON.stringify(hosts));
    await eventually(async () => (await this.window.api.getAccounts('tokenflow-copilot')).length === 1);
  }

  async #allow(call) {
    if (await this.session({ ...call, options: { ...call.options, silent: true } })) return;
    const session = this.session({ ...call, options: { ...call.options, createIfNone: true } });
    await this.window.ui.answerDialog('Allow');
    await session;
  }

  async #signInEverywhere(account) {
    const known = this.server.requests('device').length;
    const signIns = this.keys.map((key) => this.window.api.executeCommand('tokenflow.signIn', key));
    const codes = () =>
      this.server
        .requests('device')
        .slice(known)
        .flatMap(({ reply }) => reply?.user_code ?? []);
    await eventually(() => codes().length === this.keys.length);
    await Promise.all(codes().map((code) => this.server.approve(code, account)));
    await Promise.all(signIns);
  }
}

/** The workbench goes on loading for some seconds after its extension host has started. */
async function machineIsQuiet() {
  const idleMs = () => cpus().reduce((sum, { times }) => sum + times.idle, 0) / cpus().length;
  const isQuiet = async () => {
    const before = idleMs();
    await sleep(QUIET_MS);
    return idleMs() - before > QUIET_SHARE * QUIET_MS;
  };
  await sleep(CHORES_MS);
  await eventually(isQuiet, 60_000);
}

function installedFolder({ userData }) {
  return globSync(join(dirname(userData), 'extensions', `${TOKENFLOW}-*`))[0];
}

/** Lets a benchmark choose the moment of activation, so that it can start recording, or read the heap, first. */
async function activateOnDemand(editor) {
  const path = join(installedFolder(editor), 'package.json');
  const manifest = JSON.parse(await readFile(path, 'utf8'));
  delete manifest.contributes.authentication;
  await writeFile(path, JSON.stringify({ ...manifest, activationEvents: [] }));
}

/** Shares rigs between sections, because the large one is slow to fill. */
export class Rigs {
  editorVersion;
  #open = new Map();

  /** The rigs of these sizes, with TokenFlow active. All others are closed, to keep them off the processor. */
  async only(...names) {
    await this.close(names);
    for (const name of names.filter((each) => !this.#open.has(each))) {
      const rig = new Rig(sizes[name]);
      this.#open.set(name, rig);
      await rig.start();
      this.editorVersion = await rig.run(({ vscode }) => `${vscode.env.appName}, VS Code ${vscode.version}`);
    }
    return names.map((name) => this.#open.get(name));
  }

  async close(except = []) {
    for (const [name, rig] of this.#open) {
      if (except.includes(name)) continue;
      this.#open.delete(name);
      await rig.close();
    }
  }
}

/** The items in order in even rounds and reversed in odd ones, so that none always goes first. */
export function inTurn(items, round) {
  return round % 2 === 0 ? items : items.toReversed();
}
