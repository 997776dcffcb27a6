import assert from 'node:assert/strict';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startGitHub } from '../support/dialects/github.mjs';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { approveInBrowser, arriveInBrowser, denyInBrowser, eventually, startEditor } from './support/editor.mjs';
import { shownCode, userCodePattern } from './support/sign-in.mjs';
import { leaveTab } from './support/workbench.mjs';

describe('signing in, staying signed in and signing out, through the menus', () => {
  const scopes = ['openid', 'offline_access'];
  const secrets = [];
  let editor, window, ui, server, key, id, label;
  let providers = 0;

  const configure = (entry, others) => editor.updateSettings({ 'tokenflow.providers': { [key]: entry, ...others } });
  const labels = async () => (await window.api.getAccounts(id)).map((account) => account.label).sort();
  const current = () => window.api.getSession(id, scopes, { silent: true });
  const inMenu = async (text) => (await ui.accountsMenu()).some((item) => item.includes(text));
  const startFromMenu = () => ui.popup(() => ui.chooseInAccountsMenu(`Sign in with ${label}`));

  async function signInFromMenu(account) {
    await approveInBrowser(await startFromMenu(), account);
    await ui.notification(`Signed in to ${label} as ${account}`).waitFor();
  }

  /** Waits for the sign-in to end with a message, which must be the only one. */
  async function assertEndsWith(pattern) {
    await ui.notification(pattern).waitFor();
    await ui.notification(new RegExp(`Sign in to ${label}`)).waitFor({ state: 'hidden' });
    assert.deepEqual(await labels(), []);
    const messages = await ui.allNotifications();
    assert.equal(messages.length, 1, messages.join('\n'));
    return messages[0];
  }

  before(async () => {
    editor = await startEditor();
    window = await editor.openWindow();
    ({ ui } = window);
  });
  after(() => editor?.close());

  beforeEach(async () => {
    server = await startOAuthServer();
    key = `acme-${++providers}`;
    id = `tokenflow-${key}`;
    label = `Acme ${providers} SSO`;
    await window.clearNotifications();
    await configure(server.entry({ label }));
  });
  afterEach(async () => {
    secrets.push(...server.secrets());
    await server.close();
  });

  describe('adding a provider', () => {
    it('offers a sign-in in the Accounts menu with no reload, until the provider is removed', async () => {
      await eventually(() => inMenu(`Sign in with ${label}`));
      await editor.updateSettings({ 'tokenflow.providers': {} });
      await eventually(async () => !(await inMenu(label)));
    });

    it('keeps its entry in the menu through a change of scopes, and asks for the new ones', async () => {
      await eventually(() => inMenu(`Sign in with ${label}`));
      await configure(server.entry({ label, scopes: ['openid', 'profile'] }));
      await leaveTab(await startFromMenu());
      assert.equal(server.requests('device')[0].params.scope, 'openid profile');
      // Only an event takes an entry out of the menu, and until it is back, choosing it does nothing.
      assert.deepEqual(await window.api.sessionEvents(id), []);
      await ui.clickNotification(userCodePattern, 'Cancel');
      await assertEndsWith(/cancel+ed/i);
    });

    it('needs no discovery when the endpoints are given', async () => {
      await configure({ label, scopes, ...server.clients.public, endpoints: server.endpoints });
      await signInFromMenu('alice');
      assert.deepEqual(await labels(), ['alice']);
      assert.deepEqual(server.requests('discovery'), []);
    });

    it('signs in with the github preset', async () => {
      const github = await startGitHub({ interval: 1 });
      try {
        const { clientId } = github;
        await configure({ label, preset: 'github', baseUrl: github.url, clientId, scopes: ['read:user'] });
        await leaveTab(await startFromMenu());
        github.ledger.approve(await window.api.clipboard(), 'octocat');
        await ui.notification(`Signed in to ${label} as octocat`).waitFor();
        const { accessToken } = await window.allowAccess(id, ['read:user'], 'octocat');
        assert.ok(github.ledger.accepts(accessToken));
        assert.deepEqual(github.mistakes, []);
      } finally {
        await github.close();
      }
    });

    it('names the key and the field of a bad entry once, and keeps the session of another', async () => {
      await signInFromMenu('alice');
      await window.clearNotifications();
      await configure(server.entry({ label }), { broken: { issuer: 'http://sso.example', clientId: 'editor' } });
      assert.match(await ui.notificationText('broken'), /issuer/);
      assert.deepEqual(await labels(), ['alice']);
      assert.equal((await ui.allNotifications()).length, 1);
    });
  });

  describe('the device flow', () => {
    it('shows and copies the code, opens the page, and ends with the account in the menu', async () => {
      const tab = await startFromMenu();
      const code = await shownCode(window);
      assert.equal(code, server.requests('device')[0].reply.user_code);
      await arriveInBrowser(tab);
      await tab.getByText(code).waitFor();
      await window.page.bringToFront();
      assert.equal(await window.api.clipboard(), code);
      await eventually(() => server.counts.polls > 0);
      await window.screenshot('sign-in-waiting');

      await approveInBrowser(tab, 'alice');
      await ui.notification(`Signed in to ${label} as alice`).waitFor();
      await ui.notification(code).waitFor({ state: 'hidden' });
      await eventually(async () => (await inMenu(`alice (${label})`)) && !(await inMenu(`Sign in with ${label}`)));
      const { accessToken } = await window.allowAccess(id, scopes, 'alice');
      assert.equal(server.checkAccessToken(accessToken).account, 'alice');
    });

    it('polls no faster than the interval, and five seconds slower after slow_down', async () => {
      server.options.intervalSeconds = 2;
      const slowDown = { reply: { status: 400, body: { error: 'slow_down' } } };
      server.fault = (request) => request === server.requests('poll')[1] && slowDown;
      const tab = await startFromMenu();
      await eventually(() => server.requests('poll').length >= 3);
      await approveInBrowser(tab, 'alice');
      await ui.notification(`Signed in to ${label}`).waitFor();

      const times = [...server.requests('device'), ...server.requests('poll')].map(({ at }) => at);
      const gapsMs = times.slice(1).map((at, index) => at - times[index]);
      const leastMs = (index) => (index < 2 ? 2000 : 7000);
      assert.ok(gapsMs.length >= 3 && gapsMs.every((gap, index) => gap >= leastMs(index)), String(gapsMs));
    });

    it('says so when the user denies the request, and offers the sign-in again', async () => {
      await denyInBrowser(await startFromMenu());
      assert.ok((await assertEndsWith(/denied|declined/i)).includes(label));
      await eventually(() => inMenu(`Sign in with ${label}`));
    });

    it('stops at Cancel, so that a late approval signs nobody in', async () => {
      const tab = await startFromMenu();
      await ui.clickNotification(userCodePattern, 'Cancel');
      await assertEndsWith(/cancel+ed/i);
      await approveInBrowser(tab, 'alice');
      await signInFromMenu('bob');
      assert.deepEqual(await labels(), ['bob']);
    });

    it('names the client id as the cause when the server does not know it', async () => {
      await configure(server.entry({ label, clientId: 'nobody' }));
      await ui.chooseInAccountsMenu(`Sign in with ${label}`);
      assert.ok((await assertEndsWith(/client ?id/i)).includes(label));
      await window.screenshot('sign-in-wrong-client');
    });

    it('offers a new code when the first has expired', async () => {
      server.options.deviceCodeSeconds = 3;
      await leaveTab(await startFromMenu());
      await ui.notification(/expired/i).waitFor();
      server.options.deviceCodeSeconds = 600;
      await approveInBrowser(await ui.popup(() => ui.clickNotification(/expired/i, /new code/i)), 'alice');
      await ui.notification(`Signed in to ${label} as alice`).waitFor();
      assert.equal(server.requests('device').length, 2);
    });

    it('adds a second account from the palette', async () => {
      await signInFromMenu('alice');
      await ui.runCommand('TokenFlow: Sign In');
      await approveInBrowser(await ui.popup(() => ui.pick(label)), 'bob');
      await eventually(async () => (await inMenu(`alice (${label})`)) && (await inMenu(`bob (${label})`)));
      assert.deepEqual(await labels(), ['alice', 'bob']);
    });
  });

  describe('signing out', () => {
    async function assertSignedOutAndRevoked() {
      await eventually(() => server.counts.revocations === 1);
      const { refresh_token } = server.requests('poll').at(-1).reply;
      assert.equal(server.requests('revoke')[0].params.token, refresh_token);
      assert.deepEqual(server.grants(), []);
      assert.deepEqual(await labels(), []);
      await eventually(async () => (await inMenu(`Sign in with ${label}`)) && !(await inMenu(`alice (${label})`)));
    }

    it('works from the Accounts menu, and revokes the refresh token', async () => {
      await signInFromMenu('alice');
      await ui.chooseInAccountsMenu(`alice (${label})`, 'Sign Out');
      await ui.answerDialog('Sign Out');
      await assertSignedOutAndRevoked();
    });

    it('works from the palette and the keyboard, and revokes the refresh token', async () => {
      await signInFromMenu('alice');
      await ui.runCommand('TokenFlow: Sign Out');
      await ui.quickPickItem(label).waitFor();
      await ui.type(label);
      await eventually(async () => (await ui.quickPickItem().count()) === 1);
      await ui.press('Enter');
      await assertSignedOutAndRevoked();
    });
  });

  describe('staying signed in', () => {
    it('refreshes in the background before the token expires, with each refresh token used once', async () => {
      server.options.accessTokenSeconds = 12;
      await signInFromMenu('alice');
      const first = await window.allowAccess(id, scopes, 'alice');
      await eventually(() => server.counts.refreshesAccepted >= 2, 60_000);

      const [granted, refreshes] = [server.requests('poll').at(-1), server.requests('refresh')];
      assert.ok(refreshes[0].at < granted.at + 12_000, 'the first refresh came after the expiry');
      assert.equal(refreshes[1].params.refresh_token, refreshes[0].reply.refresh_token);
      assert.equal(server.counts.refreshesRejected, 0);
      const latest = await current();
      assert.equal(latest.id, first.id);
      assert.equal(server.checkAccessToken(latest.accessToken).active, true);
    });

    it('keeps the session and its rotated refresh token over a reload', async () => {
      await signInFromMenu('alice');
      const first = await window.allowAccess(id, scopes, 'alice');
      await window.api.executeCommand('tokenflow.reportRejected', id, first.accessToken);
      const rotated = await current();

      await window.reload();
      assert.deepEqual(await current(), rotated);
      await eventually(() => inMenu(`alice (${label})`));
      await window.api.executeCommand('tokenflow.reportRejected', id, rotated.accessToken);
      assert.equal(server.checkAccessToken((await current()).accessToken).active, true);
      assert.equal(server.counts.refreshesAccepted, 2);
      assert.equal(server.counts.refreshesRejected, 0);
    });
  });

  describe('the log', () => {
    it('tells of a sign-in, and holds no token or device code, nor does any other file of the profile', async () => {
      await signInFromMenu('alice');
      await eventually(async () => new RegExp(`${key}.*sign`, 'i').test(await window.log()));
      const entries = await readdir(editor.userData, { recursive: true, withFileTypes: true });
      const files = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
      assert.ok(files.some((file) => file.startsWith(editor.globalStorage)));
      for (const file of files) {
        // Lock files come and go.
        const content = await readFile(file).catch((error) => (error.code === 'ENOENT' ? '' : Promise.reject(error)));
        assert.ok(![...secrets, ...server.secrets()].some((secret) => content.includes(secret)), file);
      }
    });
  });
});
