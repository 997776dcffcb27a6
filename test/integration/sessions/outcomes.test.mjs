import assert from 'node:assert/strict';
import { unexpiredIdToken } from '../../../src/sessions/session.ts';
import { jwt } from '../../support/dialects/ledger.mjs';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { SteppedProfile } from '../../support/stepped-profile.mjs';

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;

describe('what becomes of a session, in two windows', () => {
  let server, profile, clock, a, b, session;
  const refreshes = () => server.requests('refresh');
  const onRefresh = (fault) => (server.fault = (request) => request.kind === 'refresh' && fault(request));
  const changeReplies = (change) => onRefresh(() => ({ afterwards: ({ reply }) => change(reply) }));
  const answer = (status, body) => onRefresh(() => ({ reply: { status, body } }));
  const liveCounts = () => [a, b].map(({ sessions }) => sessions.live('acme').length);
  const works = (token) => server.checkAccessToken(token).active;
  const refreshNow = () => a.sessions.refreshNow(session.id);
  /** Moves to this long after the latest token was issued, and gives the background its turn. */
  const reach = async (ageMs) => {
    clock.jump(a.sessions.get(session.id).tokens.issuedAt + ageMs - 16_000 - clock.now());
    await profile.pass(16_000);
  };

  beforeEach(async () => {
    server = await startOAuthServer({ idTokenSeconds: 600 });
    profile = new SteppedProfile({ settings: { acme: server.entry() } });
    ({ clock } = profile);
    [a, b] = await profile.openMany(2);
    session = await a.signIn('acme', server);
    await profile.pass(2000);
  });

  afterEach(async () => {
    await server.close();
    await profile.close();
  });

  for (const [status, body, reason] of [
    [400, '', 'HTTP 400'],
    [401, { message: 'Unauthorized' }, 'HTTP 401: Unauthorized'],
    [401, { error: 'invalid_client' }, 'invalid_client'],
    [403, { error: 'access_denied', error_description: 'Blocked by policy' }, 'access_denied: Blocked by policy'],
  ]) {
    it(`is refused after 10 s of ${reason}, with one prompt, and returns with its id when a caller's try works`, async () => {
      answer(status, body);
      clock.jump(HOUR_MS);
      await a.token('acme');
      await profile.pass(9500);
      assert.deepEqual([liveCounts(), profile.prompts], [[1, 1], []]);
      await profile.pass(8000);
      assert.deepEqual([liveCounts(), await b.token('acme')], [[0, 0], undefined]);
      await profile.pass(2 * MINUTE_MS, 1000);
      assert.deepEqual(
        profile.prompts.map(({ refused }) => refused.details.reason),
        [reason],
      );

      server.fault = undefined;
      clock.jump(2000);
      const [back] = await b.sessions.find('acme', []);
      assert.deepEqual([back.id, works(back.tokens.accessToken), profile.prompts.length], [session.id, true, 1]);
    });
  }

  it('serves a token that still works through refusals, and is refused as soon as it expires', async () => {
    answer(400, '');
    await reach(0.9 * HOUR_MS);
    await profile.pass(0.1 * HOUR_MS - 2000, 1000);
    assert.deepEqual([await b.token('acme'), profile.prompts], [session.tokens.accessToken, []]);
    await profile.pass(8000);
    assert.deepEqual([liveCounts(), profile.prompts.length], [[0, 0], 1]);
  });

  it('is not refused where outages come between the refusals', async () => {
    onRefresh(() => ({ reply: { status: refreshes().length % 3 === 0 ? 503 : 400 } }));
    clock.jump(HOUR_MS);
    await profile.pass(3 * MINUTE_MS, 1000);
    assert.deepEqual([liveCounts(), profile.prompts, refreshes().length > 4], [[1, 1], [], true]);
  });

  describe('once it is refused', () => {
    beforeEach(async () => {
      answer(400, '');
      clock.jump(HOUR_MS);
      await a.token('acme');
      await profile.pass(20_000);
      assert.deepEqual([liveCounts(), profile.prompts.length], [[0, 0], 1]);
      server.fault = undefined;
    });

    it('returns by itself, also after a restart', async () => {
      await Promise.all([a.close(), b.close()]);
      const later = await profile.open();
      assert.deepEqual(later.sessions.live('acme'), []);
      await profile.pass(MINUTE_MS, 1000);
      assert.deepEqual([later.sessions.live('acme').map(({ id }) => id), profile.prompts.length], [[session.id], 1]);
    });

    it('ends with no second prompt', async () => {
      server.revokeGrant('alice');
      await profile.pass(MINUTE_MS, 1000);
      assert.deepEqual([b.sessions.get(session.id).ended.code, profile.prompts.length], ['grantDead', 1]);
    });

    it('keeps its id through a new sign-in', async () => {
      await b.signIn('acme', server);
      assert.deepEqual(
        b.sessions.all().map(({ id, refused }) => [id, refused]),
        [[session.id, undefined]],
      );
    });
  });

  for (const [name, spoil, code] of [
    ['no token', (reply) => delete reply.access_token && delete reply.id_token, 'badReply'],
    ['only an ID token', (reply) => delete reply.access_token, 'onlyIdToken'],
    ['a token that no header can hold', (reply) => (reply.access_token = 'ä'), 'badReply'],
  ]) {
    it(`keeps the rotated refresh token of a reply with ${name}`, async () => {
      changeReplies(spoil);
      clock.jump(HOUR_MS);
      await profile.pass(30_000);
      assert.equal(b.sessions.healthOf(b.sessions.get(session.id)).problem.code, code);
      assert.ok(refreshes().length < 8, `${refreshes().length} requests`);
      server.fault = undefined;
      clock.jump(2000);
      assert.deepEqual([works(await b.token('acme')), server.counts.refreshesRejected], [true, 0]);
    });
  }

  const now = () => Math.floor(Date.now() / 1000);
  for (const [name, change, dueMinutes] of [
    ['an opaque token of unknown lifetime', (reply) => delete reply.expires_in, 54],
    [
      'a JWT whose expiry is only in itself',
      (reply) => Object.assign(reply, { expires_in: undefined, access_token: jwt({ exp: now() + 1800 }) }),
      27,
    ],
    ['a refresh token that ends first', (reply) => (reply.refresh_expires_in = 1800), 27],
  ]) {
    it(`is refreshed after ${dueMinutes} minutes for ${name}, whatever the local clock says`, async () => {
      clock.jump(1000 * HOUR_MS);
      changeReplies(change);
      await a.token('acme');
      await reach((dueMinutes - 0.5) * MINUTE_MS);
      assert.equal(refreshes().length, 1);
      await profile.pass(MINUTE_MS, 1000);
      assert.equal(server.counts.refreshesAccepted, 2);
    });
  }

  it('is refused with a token of unknown lifetime only when the server stops taking that', async () => {
    changeReplies((reply) => delete reply.expires_in);
    await refreshNow();
    answer(400, '');
    await reach(HOUR_MS);
    await profile.pass(MINUTE_MS, 1000);
    assert.deepEqual([works(await b.token('acme')), profile.prompts], [true, []]);
    server.revokeAccessToken(await b.token('acme'));
    await profile.pass(MINUTE_MS, 1000);
    assert.deepEqual([liveCounts(), profile.prompts.length], [[0, 0], 1]);
  });

  it('sends no refresh token before its start, even when asked to', async () => {
    changeReplies((reply) => (reply.refresh_not_before = now() + 3540));
    await refreshNow();
    await refreshNow();
    await a.sessions.reportRejected('acme', await a.token('acme'));
    await reach(3535_000);
    assert.equal(refreshes().length, 1);
    await profile.pass(20_000);
    assert.equal(server.counts.refreshesAccepted, 2);
  });

  it('ends at its expiry with no refresh token, although the server is still lenient', async () => {
    server.options.refreshTokens = false;
    await a.signIn('acme', server);
    await reach(HOUR_MS + 2000);
    assert.deepEqual([liveCounts(), profile.prompts.map(({ ended }) => ended.code)], [[0, 0], ['tokenExpired']]);
  });

  it('stays with no refresh token where only the clock has jumped, as long as the server takes the token', async () => {
    server.options.refreshTokens = false;
    const { tokens } = await a.signIn('acme', server);
    clock.jump(24 * HOUR_MS);
    await profile.pass(3 * MINUTE_MS, 1000);
    assert.equal(await b.token('acme'), tokens.accessToken);
    server.revokeAccessToken(tokens.accessToken);
    await profile.pass(MINUTE_MS + 3000, 1000);
    assert.deepEqual([liveCounts(), profile.prompts.length], [[0, 0], 1]);
  });

  it('follows useIdToken as it is switched, and has an ID token only until that expires', async () => {
    a.configure({ acme: server.entry({ useIdToken: true }) });
    await b.close();
    assert.equal(await a.token('acme'), refreshes()[0].reply.id_token);
    await reach(9.5 * MINUTE_MS);
    assert.equal(await a.token('acme'), refreshes()[1].reply.id_token);
    a.configure(profile.settings);
    assert.ok(works(await a.token('acme')));
    const idTokenIn = (ms) => unexpiredIdToken(a.sessions.get(session.id), clock.now() + ms);
    assert.deepEqual([idTokenIn(9 * MINUTE_MS), idTokenIn(11 * MINUTE_MS)], [refreshes()[2].reply.id_token, undefined]);
  });

  describe('after a sign-in with wider scopes', () => {
    const scopes = ['openid', 'offline_access', 'read'];

    it('gives way at once, with no prompt, where that has ended it', async () => {
      server.revokeGrant('alice');
      const wider = await a.signIn('acme', server, { scopes });
      assert.equal(await a.token('acme', session.scopes), wider.tokens.accessToken);
      await profile.pass(2000);
      assert.deepEqual([b.sessions.all().map(({ id }) => id), profile.prompts], [[wider.id], []]);
    });

    it('stays as it is where the server keeps both', async () => {
      await a.signIn('acme', server, { scopes });
      assert.deepEqual([await a.token('acme', session.scopes), refreshes()], [session.tokens.accessToken, []]);
    });

    it('does not hide the end of both', async () => {
      const wider = await a.signIn('acme', server, { scopes });
      server.revokeGrant('alice');
      clock.jump(HOUR_MS);
      await profile.pass(20_000);
      assert.deepEqual([liveCounts(), profile.prompts.filter(({ id }) => id === wider.id).length], [[0, 0], 1]);
    });
  });

  for (const [name, fault, told] of [
    ['revokes', undefined, []],
    [
      'answers 401',
      { kind: 'revoke', reply: { status: 401, body: { error: 'invalid_token' } } },
      [['requestRefused', false]],
    ],
    ['answers a bare 401', { kind: 'revoke', reply: { status: 401 } }, [['foreignReply', false]]],
    ['is down', { kind: 'revoke', reply: { status: 503 } }, [['serverFailed', true]]],
    [
      'has no endpoint',
      { kind: 'discovery', afterwards: ({ reply }) => delete reply.revocation_endpoint },
      [[undefined, false]],
    ],
  ]) {
    it(`is said ${told.length} times to still stand after a sign-out where the server ${name}`, async () => {
      const heard = [];
      server.fault = ({ kind }) => kind === fault?.kind && fault;
      for (const window of [a, b]) {
        window.configure(profile.settings);
        window.sessions.onNotRevoked(({ error, stillTrying }) => heard.push([error?.code, stillTrying]));
      }
      await a.sessions.signOut(session.id);
      await profile.pass(MINUTE_MS, 500);
      assert.deepEqual([heard, server.grants().length], [told, told.length]);
    });
  }

  it("takes the provider's label where the server gives only a random id", async () => {
    const unnamed = await a.adopt('acme', { accessToken: (await server.issueTokens('10427')).access_token });
    assert.deepEqual(unnamed.account, { id: '10427', label: 'acme' });
  });
});
