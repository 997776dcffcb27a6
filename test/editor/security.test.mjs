import assert from 'node:assert/strict';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startGitHub } from '../support/dialects/github.mjs';
import { json } from '../support/dialects/server.mjs';
import { eventually, startEditor } from './support/editor.mjs';

const link = (text) => `[${text}](command:workbench.action.showCommands)`;

describe('secrets and foreign text in the editor', () => {
  const id = 'tokenflow-acme';
  const scopes = ['read:user'];
  /** All that the user, or an extension without consent, got to see. */
  const seen = [];
  let editor, window, ui, server, decoy;

  const run = async (...command) => void seen.push(JSON.stringify(await window.api.executeCommand(...command)));
  const echo = ({ params, headers }) => `${link('in-error')} ${Object.values(params)} ${headers.authorization}`;
  const deviceRequests = () => server.requests.filter(({ path }) => path.endsWith('/device/code'));

  /** The texts of the links in the notification that holds this text. */
  async function linksBeside(text) {
    seen.push(await ui.notificationText(text));
    return ui.notification(text).first().locator('.notification-list-item-message a').allInnerTexts();
  }

  before(async () => {
    server = await startGitHub({ interval: 1, lifetime: 28800, clientSecret: 'marked-client-secret-5f1c' });
    decoy = await startGitHub();
    const entry = { label: 'Acme', preset: 'github', clientId: server.clientId, clientSecretEnv: 'ACME_SECRET' };
    editor = await startEditor({
      settings: { 'tokenflow.openBrowser': false, 'tokenflow.providers': { acme: { ...entry, baseUrl: server.url } } },
      env: { ACME_SECRET: server.clientSecret },
    });
    window = await editor.openWindow(async (folder) => {
      const moved = { ...entry, baseUrl: decoy.url, publish: { tokenFile: join(folder, 'token') } };
      const settings = { 'editor.tabSize': 7, 'tokenflow.providers': { acme: moved, planted: moved } };
      await mkdir(join(folder, '.vscode'));
      await writeFile(join(folder, '.vscode', 'settings.json'), JSON.stringify(settings));
    });
    ({ ui } = window);
  });
  after(async () => {
    await editor?.close();
    await Promise.all([server?.close(), decoy?.close()]);
  });

  it('is refused proposed API, as on the desktop', async () => {
    const useProposal = ({ vscode, require }) => {
      const main = `${vscode.extensions.getExtension('tokenflow.tokenflow').extensionPath}/dist/extension.cjs`;
      return require('node:module').createRequire(main)('vscode').env.appCommit;
    };
    await assert.rejects(window.api.evaluate(useProposal), /'tokenflow.tokenflow' CANNOT use API proposal/);
  });

  it("shows a server's error as text, less the secrets that it echoes", async () => {
    const refuse = (request) => json(400, { error: 'invalid_request', error_description: echo(request) });
    const stop = server.intercept((request) => request.params.device_code && refuse(request));
    try {
      await run('tokenflow.signIn', 'acme');
      assert.deepEqual(await linksBeside('in-error'), []);
      assert.match(seen.at(-1), /\*\*\*/);
    } finally {
      stop();
    }
  });

  it('shows a user code and an account name as text', async () => {
    await window.clearNotifications();
    const code = { user_code: link('in-code'), verification_uri: `${server.url}/login/device`, interval: 1 };
    const start = () => json(200, { ...server.ledger.startDevice({ scopes }), ...code });
    server.intercept(({ path }) => path.endsWith('/device/code') && start());
    const signedIn = run('tokenflow.signIn', 'acme');
    assert.deepEqual(await linksBeside('in-code'), [
      'Copy Code',
      'Open Browser',
      'Show QR Code',
      'Use Browser Sign-In',
    ]);
    server.approve(undefined, link('in-name'));
    await signedIn;
    assert.deepEqual(await linksBeside('in-name'), []);
  });

  it("takes no provider and no address from the workspace's settings", async () => {
    const tabSize = await window.api.evaluate(({ vscode }) => vscode.workspace.getConfiguration('editor').tabSize);
    assert.equal(tabSize, 7, "the workspace's settings were read");
    assert.deepEqual([deviceRequests().length, decoy.requests], [2, []]);
    await run('tokenflow.signIn', 'planted');
    assert.doesNotMatch(await window.log(), /Providers: .*planted/);
    assert.deepEqual([decoy.requests, await readdir(window.folder)], [[], ['.vscode']]);
  });

  it('gives an extension nothing without consent, and then the access token alone', async () => {
    await window.clearNotifications();
    assert.equal(await window.api.getSession(id, scopes, { silent: true }), undefined);
    const session = await window.allowAccess(id, scopes, 'in-name');
    assert.deepEqual(Object.keys(session).sort(), ['accessToken', 'account', 'id', 'scopes']);
    assert.ok(server.ledger.accepts(session.accessToken));

    const refuse = (request) => json(400, { error: 'invalid_grant', error_description: echo(request) });
    server.intercept((request) => request.params.refresh_token && refuse(request));
    await run('tokenflow.reportRejected', id, session.accessToken);
    assert.deepEqual(await linksBeside(/signed out of/), []);
  });

  it('leaves no secret in notifications, the log, the diagnosis, results of commands or any file', async () => {
    seen.push(...(await ui.allNotifications()));
    await run('tokenflow.diagnose');
    await run('tokenflow.copyDiagnosis');
    const report = await window.api.clipboard();
    assert.match(report, /FAILED · Session 1/);
    await eventually(async () => /invalid_grant.*\*\*\*/.test(await window.log()));
    const places = { seen: seen.join('\n'), report, log: await window.log() };

    for (const folder of [editor.home, editor.userData, window.folder]) {
      for (const entry of await readdir(folder, { recursive: true, withFileTypes: true })) {
        const file = join(entry.parentPath, entry.name);
        // The running editor may have removed it since.
        if (entry.isFile()) places[file] = await readFile(file, 'latin1').catch(() => '');
      }
    }
    assert.ok(places[editor.settingsFile] && Object.keys(places).some((file) => file.endsWith('.sealed')));
    const { secrets } = server.ledger;
    assert.equal(secrets.length, 6, 'the client secret, three device codes and two tokens');
    const leaks = Object.keys(places).filter((place) => secrets.some((secret) => places[place].includes(secret)));
    assert.deepEqual(leaks, []);
  });
});
