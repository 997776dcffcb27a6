import assert from 'node:assert/strict';
import { exportSession, importTokens } from '../../../src/linking/import-export.ts';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { Profile } from '../../support/window.mjs';

describe('importing and exporting sessions', () => {
  let server, profile, window;

  beforeEach(async () => {
    server = await startOAuthServer();
    profile = new Profile({ settings: { acme: server.entry() } });
    window = await profile.open();
  });

  afterEach(async () => {
    await profile.close();
    await server.close();
  });

  async function granted(leftMs) {
    const { access_token: accessToken, refresh_token: refreshToken } = await server.issueTokens('bob');
    return { accessToken, refreshToken, issuedAt: Date.now() - 60_000, expiresAt: Date.now() + leftMs };
  }

  const take = (tokens) =>
    importTokens(window, window.provider('acme'), { file: 'cache', tokens });

  it('leaves the refresh token unused while the access token works', async () => {
    const tokens = await granted(3_600_000);
    const { account } = await take(tokens);
    assert.deepEqual([account.label, await window.token('acme', ['openid'])], ['bob', tokens.accessToken]);
    assert.equal(server.counts.refreshesAccepted, 0);
  });

  it('refreshes an expired token, and keeps the result even if the account cannot be looked up', async () => {
    const tokens = await granted(-1000);
    server.fault = ({ kind }) => ({ offline: kind === 'userinfo' });
    await take(tokens);
    assert.notEqual(await window.token('acme'), tokens.accessToken);
    assert.ok(server.checkAccessToken(await window.token('acme')).active);
  });

  it('does not use a spent refresh token when a file is imported again', async () => {
    const tokens = await granted(-1000);
    const { id } = await take(tokens);
    assert.equal((await take(tokens)).id, id);
    assert.deepEqual([server.counts.refreshesAccepted, server.counts.refreshesRejected], [1, 0]);
  });

  it('keeps the new refresh token of a reply that is otherwise of no use', async () => {
    const tokens = await granted(-1000);
    const body = new URLSearchParams({
      grant_type: 'refresh_token',
      refresh_token: tokens.refreshToken,
      client_id: server.clients.public.clientId,
    });
    const { refresh_token } = await (await fetch(server.endpoints.token, { method: 'POST', body })).json();
    const reply = {
      status: 200,
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ refresh_token }),
    };
    server.fault = ({ params }) => params?.refresh_token === tokens.refreshToken && { reply };
    await assert.rejects(take(tokens), { code: 'badReply' });
    assert.equal(server.checkAccessToken(await window.token('acme')).account, 'bob');
    assert.deepEqual([window.sessions.all().length, server.counts.refreshesAccepted], [1, 2]);
  });

  it('does not call the file of a refused session imported', async () => {
    const tokens = await granted(3_600_000);
    const { id } = await take(tokens);
    window.updateSession(id, (session) => ({ ...session, refused: { code: 'badReply', details: {} } }));
    await assert.rejects(take(tokens), { code: 'importRejected' });
  });

  it('stores nothing that is dead', async () => {
    const tokens = await granted(3_600_000);
    await server.revokeGrant(tokens.refreshToken);
    await assert.rejects(take(tokens), { code: 'importRejected' });
    await assert.rejects(take({ ...tokens, refreshToken: undefined }), { code: 'importRejected' });
    await assert.rejects(take({ accessToken: 'old', issuedAt: 1, expiresAt: 2 }), { code: 'importExpired' });
    assert.deepEqual(window.sessions.all(), []);
  });

  it('hands over the newest refresh token, unrevoked, even during a refresh in another window', async () => {
    const { id } = await window.signIn('acme', server);
    const other = await profile.open();
    const arrived = Promise.withResolvers();
    server.fault = ({ kind }) => kind === 'refresh' && (arrived.resolve(), { delayReplyMs: 300 });
    const refresh = other.sessions.refreshNow(id);
    await arrived.promise;
    let exported;
    await exportSession(window, id, true, async ({ tokens }) => void (exported = tokens));
    await refresh;
    assert.deepEqual(window.sessions.all(), []);
    await take({ ...exported, issuedAt: 1, expiresAt: 2 });
    assert.deepEqual(server.counts, { polls: 1, refreshesAccepted: 2, refreshesRejected: 0, revocations: 0 });
  });

  it('keeps the session where the file could not be written', async () => {
    const { id } = await window.signIn('acme', server);
    await assert.rejects(
      exportSession(window, id, true, () => Promise.reject(new Error('full'))),
      /full/,
    );
    assert.equal(window.sessions.live('acme').length, 1);
  });
});
