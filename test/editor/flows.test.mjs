import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { clearNotices, noticeTexts } from './support/agreement.mjs';
import { eventually, leaveTab, startEditor } from './support/editor.mjs';
import { shownCode, signInThroughApi } from './support/sign-in.mjs';

const scopes = ['openid', 'offline_access'];
const hostedRedirect = 'https://app.tokenflow.test/done';
const remoteAuthorize = 'https://sso.tokenflow.test/authorize';
/** Each of these characters changes its meaning if an address is decoded, or encoded, once too often. */
const params = { login_hint: 'a+b&c=d #e%2B/é@example.test' };

describe('ways to sign in to a real server', function () {
  this.timeout(60_000);
  let server, editor, window, ui, envToken;

  before(async function () {
    this.timeout(180_000);
    server = await startOAuthServer({ redirectUris: ['http://127.0.0.1/callback', hostedRedirect] });
    ({ access_token: envToken } = await server.issueTokens('erin'));
    const code = (fields) => server.entry({ flow: 'authorizationCode', ...fields });
    const { token, userinfo, revoke } = server.endpoints;
    const providers = {
      loopback: code({ label: 'Loopback' }),
      hosted: code({ label: 'Hosted', redirectUri: hostedRedirect }),
      hinted: code({ label: 'Hinted', params }),
      remote: code({ label: 'Remote', params, issuer: undefined, endpoints: { authorize: remoteAuthorize, token } }),
      bare: { issuer: server.issuer },
      private: server.entry({ label: 'Private', clientId: server.clients.basic.clientId }),
      pasted: { label: 'Pasted', flow: 'token', endpoints: { userinfo, revoke } },
      variable: { label: 'Variable', tokenEnv: 'ACME_TOKEN', endpoints: { userinfo, revoke } },
    };
    editor = await startEditor({
      settings: { 'tokenflow.providers': providers, 'tokenflow.openBrowser': false },
      env: { ACME_TOKEN: `${envToken}\n` },
    });
    window = await editor.openWindow();
    ({ ui } = window);
  });
  afterEach(async () => {
    await window.page.bringToFront();
    if (await ui.dialog().or(ui.quickInput()).count()) await ui.press('Escape');
    await clearNotices([window]);
  });
  after(async () => {
    await editor?.close();
    await server?.close();
  });

  async function ask(key, wanted = scopes) {
    const options = { forceNewSession: true, clearSessionPreference: true };
    const session = window.api.getSession(`tokenflow-${key}`, wanted, options);
    await ui.answerDialog('Allow');
    return { session };
  }

  const clickLink = (label, name) => ui.notification(`Sign in to ${label}`).getByRole('link', { name }).click();
  const accountOf = async (session) => server.checkAccessToken((await session).accessToken).account;

  /** Opens the sign-in page, and returns its tab and the parameters that the server received. */
  async function openAuthorization(label) {
    const tab = await ui.popup(() => clickLink(label, 'Open Browser'));
    await tab.getByLabel('Any name').waitFor();
    return { tab, sent: server.requests('page').findLast(({ path }) => path === '/auth').params };
  }

  /** Approves as in a browser on another machine, and returns the address that this browser ends on. */
  async function approveElsewhere(label, account) {
    const { tab, sent } = await openAuthorization(label);
    await leaveTab(tab);
    return server.authorize(`${server.endpoints.authorize}?${new URLSearchParams(sent)}`, account);
  }

  async function refreshed(key, { accessToken, scopes: wanted }) {
    await window.api.executeCommand('tokenflow.reportRejected', `tokenflow-${key}`, accessToken);
    const session = await window.api.getSession(`tokenflow-${key}`, wanted, { silent: true });
    assert.notEqual(session.accessToken, accessToken);
    return session;
  }

  describe('authorization code', () => {
    it('takes the code on a loopback listener, which ignores strays and then closes', async () => {
      const { session } = await ask('loopback');
      const { tab, sent } = await openAuthorization('Loopback');
      await window.screenshot('flows-code-waiting');
      assert.equal(sent.code_challenge_method, 'S256');
      assert.equal((await fetch(`${sent.redirect_uri}?code=stray&state=other`)).status, 400);

      await tab.getByLabel('Any name').fill('alice');
      await tab.getByRole('button', { name: 'Approve' }).click();
      await tab.getByText('You can close this tab').waitFor();
      await leaveTab(tab);

      assert.equal(await accountOf(session), 'alice');
      assert.equal(await accountOf(refreshed('loopback', await session)), 'alice');
      await assert.rejects(fetch(sent.redirect_uri), ({ cause }) => cause.code === 'ECONNREFUSED');
    });

    it('takes a pasted address where the browser cannot reach the listener, and says why one is wrong', async () => {
      const { session } = await ask('loopback');
      const address = await approveElsewhere('Loopback', 'bob');

      await clickLink('Loopback', 'Paste Address');
      await ui.enter(address.replace('state=', 'state=x'), 'paste the address');
      await ui.quickInput('belongs to another sign-in').waitFor();
      await window.screenshot('flows-paste-wrong');
      await ui.enter(` ${address} `, 'belongs to another sign-in');

      assert.equal(await accountOf(session), 'bob');
    });

    it('asks for the address at once where the registered one is not on this machine', async () => {
      const { session } = await ask('hosted');
      await ui.quickInput('paste the address').waitFor();
      await window.screenshot('flows-paste');
      const address = await approveElsewhere('Hosted', 'carol');
      assert.ok(address.startsWith(`${hostedRedirect}?`));

      await ui.enter(address, 'paste the address');

      assert.equal(await accountOf(session), 'carol');
    });
  });

  describe('the address that reaches the browser', () => {
    it('is the one that was meant, for a remote server', async () => {
      const context = window.page.context();
      await context.route(`${remoteAuthorize}?*`, (route) => route.fulfill({ body: 'Sign in' }));
      await ask('remote');
      const tab = await ui.popup(async () => {
        await clickLink('Remote', 'Open Browser');
        await ui.answerDialog('Open', 'sso.tokenflow.test');
      });
      await tab.getByText('Sign in').waitFor();
      const { search, hash } = new URL(tab.url());
      await leaveTab(tab);
      await ui.clickNotification('Sign in to Remote', 'Cancel');

      assert.equal(hash, '');
      assert.ok(search.includes(`login_hint=${encodeURIComponent(params.login_hint)}&`), search);
      assert.match(search, /&redirect_uri=http%3A%2F%2F127\.0\.0\.1%3A\d+%2Fcallback&/);
    });

    it('is the one that was meant, for a server on loopback, whose address the editor rewrites', async () => {
      await ask('hinted');
      const earlier = server.requests('page').length;
      const tab = await ui.popup(() => clickLink('Hinted', 'Open Browser'));
      const { params: sent } = await eventually(() => server.requests('page')[earlier]);
      await leaveTab(tab);
      await ui.clickNotification('Sign in to Hinted', 'Cancel');

      assert.equal(sent.login_hint, params.login_hint);
      assert.equal(sent.scope, scopes.join(' '));
    });
  });

  describe('clients', () => {
    it('registers one where the entry has only an issuer, and uses it again', async () => {
      const id = 'tokenflow-bare';
      const first = await signInThroughApi(window, server, { id, scopes, account: 'alice' });
      assert.equal(await accountOf(refreshed('bare', first)), 'alice');
      const second = await signInThroughApi(window, server, { id, scopes, account: 'bob' });

      const registered = server.requests('register').map(({ reply }) => reply.client_id);
      assert.deepEqual(registered, [server.checkAccessToken(second.accessToken).clientId]);
    });

    it('asks for a secret once, keeps it through a reload, and keeps it out of settings and the log', async () => {
      const { clientId, clientSecret } = server.clients.basic;
      await ui.chooseInAccountsMenu('Sign in with Private');
      await ui.notification('rejected the client').waitFor();
      await window.screenshot('flows-secret-needed');
      await ui.clickNotification('rejected the client', 'Enter Client Secret');
      await ui.enter(clientSecret, 'client secret');
      await server.approve(await shownCode(window), 'alice');
      await ui.notification('Signed in to Private as alice').waitFor();
      assert.ok(!(await window.log()).includes(clientSecret));

      await window.reload();
      const session = await signInThroughApi(window, server, { id: 'tokenflow-private', scopes, account: 'bob' });

      assert.equal(server.checkAccessToken((await refreshed('private', session)).accessToken).clientId, clientId);
      assert.ok(!(await readFile(editor.settingsFile, 'utf8')).includes(clientSecret));
    });
  });

  describe('static tokens', () => {
    it('refuses a pasted token that the server does not know', async () => {
      const { session } = await ask('pasted', []);
      await ui.enter('not-a-token', 'Paste a personal access token');

      await assert.rejects(session, /Pasted rejected the token/);
      await window.screenshot('flows-token-refused');
      assert.deepEqual(await window.api.getAccounts('tokenflow-pasted'), []);
    });

    it('cleans and checks a pasted token, and does not revoke it at sign-out', async () => {
      const { access_token: token } = await server.issueTokens('dave');
      const { session } = await ask('pasted', []);
      await ui.enter(`  ${token.slice(0, 9)} ${token.slice(9)} `, 'Paste a personal access token');
      assert.equal((await session).accessToken, token);
      assert.equal((await session).account.label, 'dave');

      void window.api.executeCommand('tokenflow.signOut', 'pasted');
      await ui.pick('dave');
      await ui.notification('Signed out of Pasted').waitFor();

      assert.deepEqual(await window.api.getAccounts('tokenflow-pasted'), []);
      assert.equal(server.checkAccessToken(token).active, true);
    });

    it('takes the token in tokenEnv with no question, and says so when the server has revoked it', async () => {
      const session = await (await ask('variable', [])).session;
      assert.equal(session.accessToken, envToken);
      assert.equal(session.account.label, 'erin');
      await clearNotices([window]);

      server.revokeGrant('erin');
      await window.api.executeCommand('tokenflow.reportRejected', 'tokenflow-variable', envToken);

      assert.equal(await window.api.getSession('tokenflow-variable', [], { silent: true }), undefined);
      await window.screenshot('flows-env-revoked');
      assert.match((await noticeTexts([window])).join('\n'), /^You are signed out of Variable \(erin\)[^\n]*$/);
    });
  });
});
