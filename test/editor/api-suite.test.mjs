// One window and no browser tabs, so that `npm run test:desktop` can run this file too.
import assert from 'node:assert/strict';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { eventually, startEditor } from './support/editor.mjs';
import { shownCode, signInThroughApi } from './support/sign-in.mjs';

describe('the authentication API, as another extension sees it', () => {
  const scopes = ['openid', 'offline_access'];
  const consumers = ['consumer', 'second', 'third'];
  let editor, window, server, key, id;
  let providers = 0;

  const signIn = (account, wanted = scopes) => signInThroughApi(window, server, { id, scopes: wanted, account });
  const silently = (wanted, options) => window.api.getSession(id, wanted, { silent: true, ...options });
  const labels = async () => (await window.api.getAccounts(id)).map(({ label }) => label).sort();
  const eventCount = async () => (await window.api.sessionEvents(id)).length;

  async function signOut(account) {
    const done = window.api.executeCommand('tokenflow.signOut', key);
    await window.ui.pick(account);
    await done;
  }

  before(async () => {
    editor = await startEditor({ consumers, settings: { 'tokenflow.openBrowser': false } });
    window = await editor.openWindow();
  });
  after(() => editor?.close());

  beforeEach(async () => {
    server = await startOAuthServer();
    key = `api-${++providers}`;
    id = `tokenflow-${key}`;
    await window.clearNotifications();
    await editor.updateSettings({ 'tokenflow.providers': { [key]: server.entry({ label: key, showSignIn: false }) } });
  });
  afterEach(() => server.close());

  it('has no session and no account before a sign-in, and asks the server nothing', async () => {
    assert.equal(await silently(scopes), undefined);
    assert.deepEqual(await labels(), []);
    assert.deepEqual(server.requests(), []);
  });

  it('always has the github and copilot providers', async () => {
    assert.deepEqual(await window.api.getAccounts('tokenflow-github'), []);
    assert.deepEqual(await window.api.getAccounts('tokenflow-copilot'), []);
  });

  it("returns a session whose token the server accepts, with the API's own fields only", async () => {
    const session = await signIn('alice');
    assert.deepEqual(Object.keys(session).sort(), ['accessToken', 'account', 'id', 'idToken', 'scopes']);
    assert.equal(session.idToken, server.requests('poll').at(-1).reply.id_token);
    assert.deepEqual(Object.keys(session.account).sort(), ['id', 'label']);
    assert.equal(session.account.label, 'alice');
    assert.deepEqual(session.scopes, scopes);
    const response = await fetch(server.protectedUrl, { headers: { authorization: `Bearer ${session.accessToken}` } });
    assert.equal((await response.json()).sub, 'alice');
  });

  it('serves one session for the same scopes in any order, twice, in part or not at all', async () => {
    const session = await signIn('alice');
    const requests = server.requests().length;
    for (const wanted of [scopes.toReversed(), [...scopes, 'openid'], ['openid'], []]) {
      assert.deepEqual(await silently(wanted), { ...session, scopes: wanted });
    }
    assert.equal(await silently([...scopes, 'write']), undefined);
    assert.equal(server.requests().length, requests);
  });

  it('prefers the exact scopes, else the narrowest superset', async () => {
    const wide = await signIn('alice', ['openid', 'read', 'write']);
    const narrow = await signIn('alice', ['openid', 'read']);
    assert.notEqual(wide.id, narrow.id);
    assert.equal((await silently(['openid', 'read'])).accessToken, narrow.accessToken);
    assert.equal((await silently(['read'])).accessToken, narrow.accessToken);
    assert.equal((await silently(['write'])).accessToken, wide.accessToken);
    assert.deepEqual(await labels(), ['alice']);
  });

  it('keeps several accounts apart, and serves the one that is asked for', async () => {
    await signIn('alice');
    await signIn('bob');
    assert.deepEqual(await labels(), ['alice', 'bob']);
    for (const account of await window.api.getAccounts(id)) {
      const { accessToken } = await silently(scopes, { account });
      assert.equal(server.checkAccessToken(accessToken).account, account.label);
    }
  });

  it('replaces the session when the same account signs in again', async () => {
    const first = await signIn('alice');
    const second = await signIn('alice');
    assert.notEqual(second.accessToken, first.accessToken);
    assert.equal((await silently(scopes)).accessToken, second.accessToken);
    assert.equal(server.checkAccessToken(second.accessToken).active, true);
    assert.deepEqual(await labels(), ['alice']);
  });

  it('gives another extension nothing until the user consents, and then needs no new sign-in', async () => {
    const { accessToken } = await signIn('alice');
    const second = window.consumer('second');
    assert.equal(await second.getSession(id, scopes, { silent: true }), undefined);
    assert.equal((await window.allowAccess(id, scopes, 'alice', second)).accessToken, accessToken);
    assert.equal(server.requests('device').length, 1);
  });

  it('shows one code when three extensions ask at once', async () => {
    const calls = consumers.map((name) => window.consumer(name).getSession(id, scopes, { createIfNone: true }));
    for (let answered = 0; answered < consumers.length; answered++) await window.ui.answerDialog('Allow');
    await server.approve(await shownCode(window), 'alice');
    const tokens = (await Promise.all(calls)).map(({ accessToken }) => accessToken);
    assert.equal(new Set(tokens).size, 1);
    assert.equal(server.requests('device').length, 1);
  });

  it('rejects the call with the reason when the user denies the request', async () => {
    const call = window.api.getSession(id, scopes, { createIfNone: true });
    await window.ui.answerDialog('Allow');
    await server.deny(await shownCode(window));
    await assert.rejects(call, /denied|declined/i);
    assert.deepEqual(await labels(), []);
  });

  it('fires an event for a sign-in, a refresh and a sign-out, and none for a read', async () => {
    assert.equal(await eventCount(), 0);
    const session = await signIn('alice');
    const afterSignIn = await eventually(eventCount);

    await silently(scopes);
    await labels();
    assert.equal(await eventCount(), afterSignIn);

    await window.api.executeCommand('tokenflow.reportRejected', id, session.accessToken);
    await eventually(async () => (await eventCount()) > afterSignIn);
    const refreshed = await silently(scopes);
    assert.equal(refreshed.id, session.id);
    assert.notEqual(refreshed.accessToken, session.accessToken);

    const afterRefresh = await eventCount();
    await signOut('alice');
    await eventually(async () => (await eventCount()) > afterRefresh);
    assert.equal(await silently(scopes), undefined);
  });

  it('returns no token from the sign-in command', async () => {
    const result = window.api.executeCommand('tokenflow.signIn', key);
    await server.approve(await shownCode(window), 'alice');
    assert.equal(await result, undefined);
    assert.deepEqual(await labels(), ['alice']);
  });
});
