import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { noticeTexts, sessionAcross } from './support/agreement.mjs';
import { eventually, startEditor } from './support/editor.mjs';
import { shownCode, signInThroughApi } from './support/sign-in.mjs';
import { Workbench } from './support/workbench.mjs';

const id = 'tokenflow-acme';
const scopes = ['openid', 'offline_access'];

describe('the sealing key', function () {
  this.timeout(180_000);
  let server, editor, windows;
  const keyFolders = () => readdirSync(join(editor.globalStorage, 'sealed'));

  before(async () => {
    server = await startOAuthServer();
    const providers = { acme: server.entry({ label: 'Acme' }) };
    const settings = { 'tokenflow.providers': providers, 'tokenflow.openBrowser': false };
    editor = await startEditor({ settings, install: false });
    windows = await editor.openWindows(3);
  });
  after(async () => {
    await editor?.close();
    await server?.close();
  });

  it('is made at the first sign-in, and reaches the windows that TokenFlow was installed into', async () => {
    await windows[0].api.evaluate(async ({ vscode }, vsix) => {
      await vscode.commands.executeCommand('workbench.extensions.installExtension', vscode.Uri.file(vsix));
    }, process.env.TOKENFLOW_VSIX);

    const isActive = ({ vscode }) => vscode.extensions.getExtension('tokenflow.tokenflow')?.isActive;
    for (const { api } of windows) await eventually(() => api.evaluate(isActive));
    // This answers only once the window has looked at its storage.
    for (const { api } of windows) assert.deepEqual(await api.getAccounts(id), []);
    await eventually(() => readdirSync(join(editor.globalStorage, 'windows')).length === windows.length);
    assert.deepEqual(readdirSync(editor.globalStorage), ['bin', 'windows'], 'only the command line has files yet');
    assert.equal(await windows[0].page.evaluate("localStorage.getItem('secrets.provider')"), null);

    const session = await signInThroughApi(windows[0], server, { id, scopes, account: 'alice' });

    assert.deepEqual(await sessionAcross(windows, server, id, scopes).agreed(), session);
    assert.deepEqual(await noticeTexts(windows.slice(1)), []);
    assert.equal(keyFolders().length, 1);
    assert.notEqual(await windows[0].page.evaluate("localStorage.getItem('secrets.provider')"), null);
  });

  it('is not shared with a second browser on the same server, and neither are the accounts', async () => {
    const { page: first } = windows[0];
    const storageState = { cookies: await first.context().cookies(), origins: [] };
    const extraHTTPHeaders = { 'accept-encoding': 'identity' };
    const second = await first.context().browser().newContext({ storageState, extraHTTPHeaders });
    const page = await second.newPage();
    await page.goto(`${new URL(first.url()).origin}/?ew=true`, { waitUntil: 'commit' });
    const ui = new Workbench(page);
    const accountsIn = async (menu) => (await menu.accountsMenu()).filter((label) => label.endsWith('(Acme)'));

    await page.locator('.monaco-workbench .statusbar').waitFor({ timeout: 90_000 });
    await eventually(async () => (await ui.accountsMenu()).some((label) => /Sign in with Acme/.test(label)), 90_000);
    await ui.chooseInAccountsMenu('Sign in with Acme');
    await server.approve(await shownCode({ ui }), 'bob');
    await ui.notification('Signed in to Acme as bob').waitFor();

    assert.deepEqual(await ui.allNotifications(), ['Signed in to Acme as bob. Where do you want to use it?']);
    assert.deepEqual(await accountsIn(ui), ['bob (Acme)']);
    assert.deepEqual(await accountsIn(windows[0].ui), ['alice (Acme)']);
    await sessionAcross(windows, server, id, scopes).agreed();
    assert.equal(keyFolders().length, 2);
  });
});
