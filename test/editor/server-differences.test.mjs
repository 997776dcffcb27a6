import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { startGitHub } from '../support/dialects/github.mjs';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { clearNotices } from './support/agreement.mjs';
import { approveInBrowser, eventually, startEditor } from './support/editor.mjs';
import { shownCode, signInThroughApi } from './support/sign-in.mjs';

const scopes = ['openid', 'offline_access'];

describe('what users see of servers that differ', function () {
  this.timeout(90_000);
  let server, github, editor, window, ui, tokenFile;
  const current = (key) => window.api.getSession(`tokenflow-${key}`, scopes, { silent: true });
  const signIn = (key, account) => signInThroughApi(window, server, { id: `tokenflow-${key}`, scopes, account });
  const start = (key) => void window.api.executeCommand('tokenflow.signIn', key);
  const answer = (wanted, status, body) =>
    (server.fault = ({ kind }) => kind === wanted && { reply: { status, body } });

  before(async function () {
    this.timeout(180_000);
    server = await startOAuthServer();
    github = await startGitHub({ interval: 1 });
    const providers = {
      github: { baseUrl: github.url, clientId: github.clientId },
      acme: server.entry({ label: 'Acme', publish: { tokenFile: '~/acme.token' } }),
      identity: server.entry({ label: 'Identity', useIdToken: true }),
      open: { label: 'Open', issuer: server.issuer },
    };
    editor = await startEditor({ settings: { 'tokenflow.providers': providers, 'tokenflow.openBrowser': false } });
    tokenFile = join(editor.home, 'acme.token');
    window = await editor.openWindow();
    ({ ui } = window);
  });
  afterEach(async () => {
    server.fault = undefined;
    Object.assign(server.options, { accessTokenSeconds: 3600, refreshTokens: true });
    await clearNotices([window]);
  });
  after(async () => {
    await editor?.close();
    await server?.close();
    await github?.close();
  });

  it("takes a refused session from consumers, says so in the server's words, and brings it back", async () => {
    server.options.accessTokenSeconds = 4;
    answer('refresh', 400, { error: 'policy_violation', error_description: 'Ask your administrator' });
    const { id } = await signIn('acme', 'alice');

    const prompt = ui.notification(/You are signed out of Acme \(alice\).*policy_violation: Ask your administrator/);
    await prompt.getByRole('button', { name: 'Sign in again' }).waitFor();
    await ui.statusBarItem('Acme (alice)').waitFor();
    await window.screenshot('differences-refused');
    assert.equal(await current('acme'), undefined);
    await eventually(() => !existsSync(tokenFile));

    server.options.accessTokenSeconds = 3600;
    server.fault = undefined;
    const back = await eventually(() => current('acme'));
    assert.deepEqual([back.id, server.checkAccessToken(back.accessToken).active], [id, true]);
    await eventually(() => existsSync(tokenFile));
    await ui.statusBarItem('Acme (alice)').waitFor({ state: 'hidden' });
  });

  it('says that the access still stands where the server will not revoke it', async () => {
    answer('revoke', 401, { error: 'invalid_client' });
    void window.api.executeCommand('tokenflow.signOut', 'acme');
    await ui.pick('alice');
    await ui.notification(/Acme could not revoke the access.*still stands.*invalid_client/).waitFor();
    await window.screenshot('differences-not-revoked');
  });

  it('warns of a sign-in that cannot be renewed, and withdraws its token at the expiry', async () => {
    Object.assign(server.options, { accessTokenSeconds: 8, refreshTokens: false });
    await signIn('acme', 'bob');
    await ui.notification(/cannot be renewed.*allow refresh tokens/).waitFor();
    await window.screenshot('differences-no-refresh-token');
    await ui.notification(/You are signed out of Acme \(bob\). The token has expired/).waitFor();
    await eventually(() => !existsSync(tokenFile));
  });

  it("gives the server's reason for a denial", async () => {
    answer('poll', 400, { error: 'access_denied', error_description: 'User is not assigned to the application' });
    start('acme');
    await ui.notification(/denied.*User is not assigned to the application.*"scopes"/).waitFor();
    await window.screenshot('differences-denied');
  });

  it('switches from the code to the browser flow', async () => {
    start('acme');
    await shownCode(window);
    await window.screenshot('differences-switch');
    await ui.notification('Sign in to Acme').getByRole('link', { name: 'Use Browser Sign-In' }).click();
    const open = ui.notification('Approve in the browser').getByRole('link', { name: 'Open Browser' });
    await approveInBrowser(await ui.popup(() => open.click()), 'carol');
    await ui.notification('Signed in to Acme as carol').waitFor();
    assert.equal(server.requests('code').length, 1);
  });

  it('hands out the ID token for useIdToken', async () => {
    const { accessToken } = await signIn('identity', 'dave');
    assert.equal(accessToken, server.requests('poll').at(-1).reply.id_token);
  });

  it("lets createFetch call Copilot's API at the address that came with the token", async () => {
    github.copilot.api = `${github.url}/seat/`;
    const called = window.api.evaluate(async ({ vscode }, id) => {
      const api = await vscode.extensions.getExtension('tokenflow.tokenflow').activate();
      const getSession = () => vscode.authentication.getSession(id, [], { createIfNone: true });
      const { status } = await api.createFetch(id, getSession)('/models');
      return [status, api.apiUrl(id, (await getSession()).accessToken), api.apiUrl(id, 'other') ?? 'none'];
    }, 'tokenflow-copilot');
    await ui.answerDialog('Allow');
    const code = /\b[0-9A-F]{4}-[0-9A-F]{4}\b/;
    github.ledger.approve(code.exec(await ui.notificationText(code))[0], 'octo');
    assert.deepEqual([await called, github.mistakes], [[200, `${github.url}/seat`, 'none'], []]);
  });

  it('says why it asks for a client id', async () => {
    answer('register', 403, { error: 'access_denied', error_description: 'Registration is closed' });
    start('open');
    await ui.quickInput(/did not register a client.*Registration is closed/).waitFor();
    await window.screenshot('differences-registration');
    await ui.press('Escape');
  });

  it('offers discoveryUrl in Add Provider for a document that names another issuer', async () => {
    const body = await (await fetch(`${server.issuer}/.well-known/openid-configuration`)).json();
    const path = '/tenant/policy/.well-known/openid-configuration';
    server.fault = (request) => request.path === path && { reply: { body } };
    void window.api.executeCommand('tokenflow.addProvider');
    await ui.pick('Any OAuth server');
    await ui.enter(`${server.issuer}/tenant/policy`, "Your server's address");
    await ui.quickPickItem('Use this document').waitFor();
    await window.screenshot('differences-discovery-url');
    await ui.pick('Use this document');
    await ui.enter('editor', 'The client id');
    await ui.enter('tenant', 'A short name');
    await server.approve(await shownCode(window), 'erin');
    await ui.notification('Signed in to Tenant as erin').waitFor();
    const { issuer, discoveryUrl } = (await editor.readSettings())['tokenflow.providers'].tenant;
    assert.deepEqual([issuer, discoveryUrl], [undefined, server.issuer + path]);
  });

  it('writes the code flow into a new Entra entry', async () => {
    void window.api.executeCommand('tokenflow.addProvider');
    await ui.pick('Microsoft Entra');
    await ui.enter('', 'Your tenant');
    await ui.enter('00001111-aaaa', 'The client id');
    await ui.enter('entra', 'A short name');
    await ui.clickNotification('Approve in the browser', 'Cancel');
    assert.equal((await editor.readSettings())['tokenflow.providers'].entra.flow, 'authorizationCode');
  });
});
