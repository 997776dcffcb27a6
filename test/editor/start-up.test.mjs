import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { loadedFiles } from '../bench/support/in-host.mjs';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { eventually, startEditor } from './support/editor.mjs';
import { signInThroughApi } from './support/sign-in.mjs';

const id = 'tokenflow-acme';
const scopes = ['openid', 'offline_access'];
/** A start that could not use the cache would have written a new one by then. */
const CACHE_WRITTEN_MS = 2500;

describe('start-up', function () {
  this.timeout(120_000);
  let server, editor, window;
  const loaded = () => window.api.evaluate(loadedFiles);

  before(async () => {
    server = await startOAuthServer();
    editor = await startEditor({ settings: { 'tokenflow.openBrowser': false } });
    window = await editor.openWindow();
  });
  after(async () => {
    await editor?.close();
    await server?.close();
  });

  it('loads one small file where nothing is configured or stored, and the built-in providers answer', async () => {
    for (const builtIn of ['tokenflow-github', 'tokenflow-copilot']) {
      assert.deepEqual(await window.api.getAccounts(builtIn), []);
      assert.equal(await window.api.getSession(builtIn, [], { silent: true }), undefined);
    }
    assert.deepEqual(await loaded(), ['extension.cjs']);
  });

  it('answers `headers()` at once, with nothing loaded before', async () => {
    const headers = await window.api.evaluate(async ({ vscode }) => {
      const api = await vscode.extensions.getExtension('tokenflow.tokenflow').activate();
      return api.headers('tokenflow-github', 'sample').Authorization;
    });
    assert.equal(headers, 'Bearer sample');
  });

  it('starts by itself when a provider is added to the settings', async () => {
    await window.reload();
    await window.api.getAccounts('tokenflow-github');
    assert.deepEqual(await loaded(), ['extension.cjs']);

    await editor.updateSettings({ 'tokenflow.providers': { acme: server.entry({ label: 'Acme' }) } });

    await eventually(async () => (await window.ui.accountsMenu()).some((label) => /Sign in with Acme/.test(label)));
  });

  it('hands out a stored token without the code that talks to servers', async () => {
    const session = await signInThroughApi(window, server, { id, scopes, account: 'alice' });
    await window.reload();

    assert.deepEqual(await window.api.getSession(id, scopes, { silent: true }), session);
    assert.deepEqual(await loaded(), ['extension.cjs', 'core.cjs']);
  });

  it('does the same from the bytecode that this start has left, and leaves that as it is', async () => {
    const cache = join(editor.globalStorage, 'core.cache');
    const { mtimeMs } = await eventually(() => statSync(cache));
    const session = await window.api.getSession(id, scopes, { silent: true });
    await window.reload();

    assert.deepEqual(await window.api.getSession(id, scopes, { silent: true }), session);
    await sleep(CACHE_WRITTEN_MS);
    assert.equal(statSync(cache).mtimeMs, mtimeMs);
  });
});
