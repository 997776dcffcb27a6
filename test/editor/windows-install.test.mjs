import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { noticesIn, noticeTexts, sessionAcross } from './support/agreement.mjs';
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

  it('is made once when TokenFlow is installed into three open windows, and the others ask for a reload', async () => {
    await windows[0].api.evaluate(async ({ vscode }, vsix) => {
      await vscode.commands.executeCommand('workbench.extensions.installExtension', vscode.Uri.file(vsix));
    }, process.env.TOKENFLOW_VSIX);

    const isActive = ({ vscode }) => vscode.extensions.getExtension('tokenflow.tokenflow')?.isActive;
    for (const { api } of windows) await eventually(() => api.evaluate(isActive));
    // This answers only once the window has a key, or has given up on one.
    for (const { api } of windows) assert.deepEqual(await api.getAccounts(id), []);
    assert.equal(keyFolders().length, 1);
    const losers = (await noticesIn(windows, /set up in another tab/)).map(({ window }) => window);
    assert.equal(new Set(losers).size, 2);

    const winner = windows.find((window) => !losers.includes(window));
    const session = await signInThroughApi(winner, server, { id, scopes, account: 'alice' });
    for (const loser of losers) {
      await loser.ui.allNotifications();
      await loser.screenshot('windows-reload-needed');
      await loser.reload(() => loser.ui.clickNotification('set up in another tab', 'Reload Window'));
    }

    assert.deepEqual(await sessionAcross(windows, server, id, scopes).agreed(), session);
    assert.deepEqual(await noticeTexts(losers), []);
    assert.equal(keyFolders().length, 1);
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

    await eventually(() => keyFolders().length === 2, 90_000);
    await ui.chooseInAccountsMenu('Sign in with Acme');
    await server.approve(await shownCode({ ui }), 'bob');
    await ui.notification('Signed in to Acme as bob').waitFor();

    assert.deepEqual(await ui.allNotifications(), ['Signed in to Acme as bob.']);
    assert.deepEqual(await accountsIn(ui), ['bob (Acme)']);
    assert.deepEqual(await accountsIn(windows[0].ui), ['alice (Acme)']);
    await sessionAcross(windows, server, id, scopes).agreed();
    assert.equal(keyFolders().length, 2);
  });
});
