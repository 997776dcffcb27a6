import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { clientdFields } from '../../src/files/clientd.ts';
import { readImportable } from '../../src/files/import.ts';
import { openAuthDb } from '../support/auth-db.mjs';
import { startGitHub } from '../support/dialects/github.mjs';
import { DEVICE_GRANT } from '../support/dialects/ledger.mjs';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { askSocket } from '../support/sharing.mjs';
import { eventually, startEditor } from './support/editor.mjs';
import { shownCode } from './support/sign-in.mjs';

const GITHUB = 'tokenflow-github';
const COPILOT = 'tokenflow-copilot';
const PASSWORD = 'a long password';

describe('credential files, in the editor', () => {
  let github, server, editor, a, b, hosts;

  const home = (...names) => join(editor.home, ...names);
  const text = (file) => (existsSync(file) ? readFileSync(file, 'utf8') : '');
  const labels = async ({ api }, id) => (await api.getAccounts(id)).map(({ label }) => label).join();
  const silently = ({ api }, id, scopes = []) => api.getSession(id, scopes, { silent: true });

  function write(file, content) {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, JSON.stringify(content));
  }

  function fileToken(user = 'octo') {
    const token = github.mint(user);
    write(hosts, { [new URL(github.url).host]: { user, oauth_token: token } });
    return token;
  }

  async function signInToGitHub() {
    const signedIn = a.api.executeCommand('tokenflow.signIn', 'github');
    await eventually(() => github.ledger.device().state === 'pending');
    github.approve(undefined, 'alice');
    await signedIn;
  }

  async function signOut({ api, ui }, key) {
    const done = api.executeCommand('tokenflow.signOut', key);
    await ui.quickInput('Sign Out').waitFor();
    await ui.press('Enter');
    await done;
  }

  /** The windows that show this notification, once there is one. */
  async function showing(words) {
    const counts = await Promise.all([a, b].map(({ ui }) => ui.notification(words).count()));
    return counts.some(Boolean) && [a, b].filter((_, index) => counts[index] > 0);
  }

  before(async () => {
    github = await startGitHub({ interval: 1 });
    server = await startOAuthServer();
    const entry = { baseUrl: github.url, clientId: github.clientId };
    const publish = { tokenFile: '~/out/token', socket: '~/out/sock' };
    const providers = { github: entry, copilot: entry, acme: server.entry({ label: 'Acme', publish }) };
    editor = await startEditor({ settings: { 'tokenflow.providers': providers, 'tokenflow.openBrowser': false } });
    hosts = home('.config', 'github-copilot', 'hosts.json');
    [a, b] = await editor.openWindows(2);
  });

  afterEach(async () => {
    for (const { api } of [a, b].filter((window) => window?.isRunning))
      await api.executeCommand('notifications.clearAll');
  });

  after(async () => {
    await editor?.close();
    await github?.close();
    await server?.close();
  });

  it('offers the account in the file, sends nothing before the user agrees, and then follows the file', async () => {
    const token = fileToken();
    await a.page.bringToFront();
    const asked = a.api.getSession(GITHUB, ['read:user'], { createIfNone: true });
    await a.ui.answerDialog('Allow');
    await a.ui.quickPickItem('octo').waitFor();
    await a.screenshot('files-offer');
    assert.deepEqual(github.requests, []);
    await a.ui.pick('octo');
    const session = await asked;
    assert.deepEqual([session.accessToken, session.account.label], [token, 'octo']);

    const next = fileToken();
    await eventually(async () => (await silently(a, GITHUB)).accessToken === next);
    assert.equal((await silently(a, GITHUB)).id, session.id);
    await eventually(async () => (await labels(b, GITHUB)) === 'octo');
  });

  it('serves a Copilot token from the linked one, and reads the file again on a 401', async () => {
    await eventually(async () => (await labels(a, COPILOT)) === 'octo');
    const { id, accessToken } = await a.allowAccess(COPILOT, [], 'octo');
    assert.ok(github.copilot.issued.includes(accessToken));
    github.revoke(Object.values(JSON.parse(text(hosts)))[0].oauth_token);
    fileToken();
    await a.api.executeCommand('tokenflow.reportRejected', COPILOT, accessToken);
    const renewed = await silently(a, COPILOT);
    assert.deepEqual([renewed.id, github.copilot.issued.includes(renewed.accessToken)], [id, true]);
    assert.notEqual(renewed.accessToken, accessToken);
  });

  it('remembers a sign-out, and at "read" links a token in auth.db with no question', async () => {
    const before = text(hosts);
    await signOut(a, 'github');
    await signOut(a, 'copilot');
    await editor.updateSettings({ 'tokenflow.copilotFiles': 'read' });
    // Once the other account is linked, the signed-out token next to it has been passed over.
    const database = openAuthDb(join(dirname(hosts), 'auth.db'));
    database.put({ host: new URL(github.url).host, user: 'mona', token: github.mint('mona') });
    database.close();
    for (const id of [GITHUB, COPILOT]) await eventually(async () => (await labels(b, id)) === 'mona');
    assert.equal(await labels(a, GITHUB), 'mona');
    assert.equal(text(hosts), before);
    await signOut(a, 'github');
    await signOut(a, 'copilot');
    rmSync(dirname(hosts), { recursive: true });
  });

  it('writes our own sign-in back, and takes it out at sign-out', async () => {
    await editor.updateSettings({ 'tokenflow.copilotFiles': 'readWrite' });
    await signInToGitHub();
    const [entry] = Object.values(JSON.parse(await eventually(() => text(hosts))));
    assert.deepEqual([entry.user, github.ledger.accepts(entry.oauth_token)], ['alice', true]);
    await signOut(a, 'github');
    await eventually(() => !existsSync(hosts));
  });

  it("takes the token back, and says so once, when Copilot's language server stops reading the file", async () => {
    await signInToGitHub();
    await eventually(() => text(hosts));
    await a.clearNotifications();
    const database = openAuthDb(join(dirname(hosts), 'auth.db'));
    database.finishMigration();
    database.close();
    await eventually(() => !existsSync(hosts));
    const [told, ...others] = await eventually(() => showing('no longer reads'));
    await told.page.bringToFront();
    assert.match(await told.ui.notificationText('no longer reads'), /:Copilot setup.*GITHUB_COPILOT_TOKEN/);
    await told.screenshot('files-copilot-ignores');
    assert.deepEqual(others, []);
    await a.page.bringToFront();
    await signOut(a, 'github');
  });

  it('imports an oauth2-clientd session, with its provider and client secret, and hands it back', async () => {
    const mail = await startOAuthServer();
    try {
      const { clientId, clientSecret } = mail.clients.post;
      const post = async (url, params) => {
        const body = new URLSearchParams({ client_id: clientId, client_secret: clientSecret, ...params });
        return (await fetch(url, { method: 'POST', body })).json();
      };
      const { user_code, device_code } = await post(mail.endpoints.device, { scope: 'openid offline_access' });
      await mail.approve(user_code, 'carol');
      const granted = await post(mail.endpoints.token, { grant_type: DEVICE_GRANT, device_code });
      const { access_token: accessToken, refresh_token: refreshToken } = granted;
      const file = home('.config', 'oauth2-clientd', 'carol');
      const tokens = { accessToken, refreshToken, issuedAt: 1e12, expiresAt: 1.1e12 };
      const { token: tokenEndpoint, authorize: authorizeEndpoint } = mail.endpoints;
      const session = { clientId, clientSecret, tokenEndpoint, authorizeEndpoint, scopes: ['openid'], tokens };
      write(file, await clientdFields(session, PASSWORD));
      const requests = mail.requests().length;

      await a.ui.runCommand('TokenFlow: Import Credentials');
      await a.ui.quickPickItem('carol').waitFor();
      await a.screenshot('files-import');
      await a.ui.press('Enter');
      await a.ui.enter('not the password', 'The password of');
      await a.ui.enter(PASSWORD, 'Wrong password');
      await a.ui.dialog(tokenEndpoint).waitFor();
      await a.screenshot('files-import-endpoint');
      assert.equal(mail.requests().length, requests);
      await a.ui.answerDialog('Import');
      await a.ui.notificationText('Imported carol');
      const entry = Object.values((await editor.readSettings())['tokenflow.providers']).find((one) => one.endpoints);
      assert.deepEqual([entry.clientId, entry.endpoints.token], [session.clientId, tokenEndpoint]);

      await a.ui.runCommand('TokenFlow: Export Session');
      await a.ui.pick('carol');
      await a.ui.pick('oauth2-clientd');
      await a.ui.quickPickItem('Hand the session over').waitFor();
      await a.screenshot('files-export-owner');
      await a.ui.press('Enter');
      await a.ui.enter('~/back', 'The file to write');
      await a.ui.enter(PASSWORD, 'A password for');
      await a.ui.enter(PASSWORD, 'again');
      await a.ui.notificationText('Handed');
      const back = (await readImportable(home('back'), Date.now())).unlock(PASSWORD);
      assert.deepEqual({ ...back, tokens }, { ...session, redirectUri: 'http://localhost' });
      assert.ok(!text(editor.settingsFile).includes(clientSecret));
      assert.ok(mail.checkAccessToken(back.tokens.accessToken).active);
      assert.deepEqual([mail.counts.refreshesAccepted, mail.counts.revocations], [1, 0]);
    } finally {
      await mail.close();
    }
  });

  it('imports a token cache, and asks before it exports a token in the clear', async () => {
    const reply = await server.issueTokens('bob');
    write(home('cache.json'), reply);
    await a.ui.runCommand('TokenFlow: Import Credentials');
    await a.ui.quickPickItem('Browse').waitFor();
    await a.ui.type('~/cache.json');
    await a.ui.pick('cache.json');
    await a.ui.pick('Acme');
    assert.match(await a.ui.answerDialog('Import'), /only one owner/);
    await a.ui.notificationText('Imported bob into Acme');

    await a.ui.runCommand('TokenFlow: Export Session');
    await a.ui.pick('bob');
    await a.ui.pick('Token cache');
    await a.ui.pick('access token only');
    await a.ui.enter('~/copy.json', 'The file to write');
    await a.ui.dialog('in the clear').waitFor();
    await a.screenshot('files-export-clear');
    assert.equal(existsSync(home('copy.json')), false);
    await a.ui.answerDialog('Export');
    await a.ui.notificationText('Exported');
    const copy = JSON.parse(text(home('copy.json')));
    assert.deepEqual([copy.access_token, copy.refresh_token], [reply.access_token, undefined]);
  });

  it('withdraws the copies of a token while its refresh is refused, and brings them back', async () => {
    const brief = await startOAuthServer({ accessTokenSeconds: 6 });
    const { 'tokenflow.providers': providers } = await editor.readSettings();
    try {
      const publish = { tokenFile: '~/brief/token', socket: '~/brief/sock' };
      const entry = brief.entry({ label: 'Brief', publish, hostsFile: '~/brief/hosts.json' });
      await editor.updateSettings({ 'tokenflow.providers': { ...providers, brief: entry } });
      const signedIn = a.api.executeCommand('tokenflow.signIn', 'brief');
      await brief.approve(await shownCode(a), 'dave');
      await signedIn;
      const allWork = async () => {
        const token = await askSocket(home('brief', 'sock'));
        const inFiles = ['token', 'hosts.json'].every((name) => text(home('brief', name)).includes(token));
        return inFiles && brief.checkAccessToken(token).account === 'dave';
      };
      await eventually(allWork);
      brief.fault = ({ kind }) => kind === 'refresh' && { reply: { status: 400, body: '' } };
      await eventually(() => readdirSync(home('brief')).length === 0, 60_000);
      brief.fault = undefined;
      await eventually(() => silently(a, 'tokenflow-brief', ['openid']).then(allWork));
    } finally {
      await editor.updateSettings({ 'tokenflow.providers': providers });
      await brief.close();
    }
    await eventually(() => readdirSync(home('brief')).length === 0);
  });

  it('publishes the token, hands the socket to the other window, and removes both at sign-out', async () => {
    const curl = () => askSocket(home('out', 'sock'));
    const token = await eventually(curl);
    assert.equal(server.checkAccessToken(token).account, 'bob');
    await eventually(() => text(home('out', 'token')) === `${token}\n`);

    const serves = async (window) => (await window.log()).includes(`This window serves ${home('out', 'sock')}`);
    const owner = await eventually(async () => ((await serves(a)) && a) || ((await serves(b)) && b));
    const heir = owner === a ? b : a;
    await owner.close();
    await eventually(() => serves(heir));
    assert.equal(await curl(), token);

    await heir.page.bringToFront();
    await signOut(heir, 'acme');
    await eventually(() => !existsSync(home('out', 'sock')) && !existsSync(home('out', 'token')));
  });
});
