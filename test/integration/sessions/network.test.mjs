import assert from 'node:assert/strict';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { SteppedProfile } from '../../support/stepped-profile.mjs';
import { until } from '../../support/window.mjs';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

describe('a session on a bad network, or with a bad clock', () => {
  let server, profile, clock, a, b, session, old;
  const refreshes = () => server.requests('refresh');
  const prompts = () => profile.prompts.length;
  const onRefresh = (fault) => (server.fault = (request) => request.kind === 'refresh' && fault(request));
  const assertRenewed = (token) => assert.ok(token !== old && server.checkAccessToken(token).active);

  const pass = (ms) => profile.pass(ms);

  beforeEach(async () => {
    server = await startOAuthServer();
    profile = new SteppedProfile({ settings: { acme: server.entry() } });
    ({ clock } = profile);
    [a, b] = await profile.openMany(2);
    session = await a.signIn('acme', server);
    old = session.tokens.accessToken;
    await pass(2000);
  });

  afterEach(async () => {
    await server.close();
    await profile.close();
  });

  const page = { 'content-type': 'text/html' };
  for (const [name, fault] of Object.entries({
    'a cut connection': { offline: true },
    "a captive portal's page": { reply: { status: 200, headers: page, body: '<h1>Welcome to our Wi-Fi</h1>' } },
    "a captive portal's redirect": { reply: { status: 302, headers: { location: 'http://127.0.0.1:1/login' } } },
    "a gateway's 401": { reply: { status: 401, headers: page, body: '<h1>Authorization Required</h1>' } },
    "a gateway's JSON 403": { reply: { status: 403, body: { error: 'Forbidden' } } },
    "a firewall that quotes the verdict": { reply: { status: 400, headers: page, body: '<p>invalid_grant</p>' } },
    'a 503': { reply: { status: 503 } },
    'a reply with no token': { reply: { status: 200, body: {} } },
    'a passing error': { reply: { status: 400, body: { error: 'temporarily_unavailable' } } },
  })) {
    it(`outlives ${name}, serves its last token, and recovers unasked`, async () => {
      onRefresh(() => fault);
      clock.jump(HOUR_MS);
      assert.deepEqual([await a.token('acme'), await b.token('acme')], [old, old]);
      assert.equal(typeof b.sessions.get(session.id).failure.code, 'string');
      await pass(20_000);
      server.fault = undefined;
      await pass(40_000);
      assertRenewed(b.sessions.live('acme')[0].tokens.accessToken);
      assert.deepEqual([prompts(), b.sessions.get(session.id).failure], [0, undefined]);
      assert.deepEqual(b.changes.flatMap(({ removed }) => removed), []);
    });
  }

  it('stays when the editor starts before the network', async () => {
    await Promise.all([a.close(), b.close()]);
    server.fault = () => ({ offline: true });
    clock.jump(DAY_MS);
    const window = await profile.open();
    assert.equal(await window.token('acme'), old);
    server.fault = undefined;
    clock.jump(2000);
    assertRenewed(await window.token('acme'));
  });

  for (const [name, reply] of Object.entries({
    'a 401': { status: 401, body: { error: 'invalid_grant' } },
    'an object': { status: 400, body: { error: { code: 'invalid_grant', message: 'Gone' } } },
    'a 200': { status: 200, body: { error: 'invalid_grant' } },
  })) {
    it(`ends with one prompt when the verdict comes as ${name}`, async () => {
      onRefresh(() => ({ reply }));
      clock.jump(HOUR_MS);
      assert.equal(await a.token('acme'), undefined);
      await pass(30_000);
      assert.deepEqual([prompts(), refreshes().length, await b.token('acme')], [1, 1, undefined]);
    });
  }

  it('gives callers the last token within 5 s of a slow reply, and still stores the reply', async () => {
    const reply = Promise.withResolvers();
    onRefresh(() => ({ afterwards: () => reply.promise }));
    clock.jump(HOUR_MS);
    const given = [];
    for (const window of [a, b]) void window.token('acme').then((token) => given.push(token));
    await until(() => refreshes()[0]?.reply);
    await clock.advance(5000);
    assert.deepEqual(given, [old, old]);
    await clock.advance(20_000);
    reply.resolve();
    await pass(2000);
    assertRenewed(await b.token('acme'));
    assert.equal(refreshes().length, 1);
  });

  it('stores a reply that comes while the window closes', async () => {
    const reply = Promise.withResolvers();
    onRefresh(() => ({ afterwards: () => reply.promise }));
    void a.sessions.refreshNow(session.id);
    await until(() => refreshes()[0]?.reply);
    const closed = a.close();
    await clock.advance(1000);
    reply.resolve();
    await closed;
    assertRenewed(await (await profile.open()).token('acme'));
  });

  it('is not delayed by another provider that hangs', async () => {
    const quick = await startOAuthServer();
    try {
      a.configure({ ...profile.settings, quick: quick.entry() });
      await a.signIn('quick', quick);
      onRefresh(() => ({ delayMs: 60_000 }));
      clock.jump(HOUR_MS);
      void a.token('acme');
      await until(() => refreshes().length === 1);
      await a.token('quick');
      assert.equal(quick.counts.refreshesAccepted, 1);
    } finally {
      await quick.close();
    }
  });

  it('retries within 2 s of a lost reply, and lives where the server allows a replay', async () => {
    onRefresh(() => {
      const [first, second] = refreshes();
      return second ? { reply: { body: first.reply } } : { dropReply: true };
    });
    clock.jump(HOUR_MS);
    assert.equal(await a.token('acme'), old);
    await pass(2250);
    assertRenewed(a.sessions.live('acme')[0].tokens.accessToken);
  });

  it('ends with one prompt after a lost reply where the server allows none', async () => {
    onRefresh(() => ({ dropReply: refreshes().length === 1 }));
    clock.jump(HOUR_MS);
    await a.token('acme');
    await pass(30_000);
    assert.deepEqual([prompts(), refreshes().length], [1, 2]);
  });

  it('backs off in the background, as one for all windows', async () => {
    const times = [];
    onRefresh(() => (times.push(clock.now()), { reply: { status: 502 } }));
    clock.jump(HOUR_MS);
    await a.token('acme');
    await pass(130_000);
    assert.ok(times.length >= 7);
    times.slice(1).forEach((time, index) => {
      const [gapMs, ceilingMs] = [time - times[index], Math.min(2000 * 2 ** index, 60_000)];
      assert.ok(gapMs >= ceilingMs / 2 - 250 && gapMs <= ceilingMs + 500, `gap ${index} was ${gapMs} ms`);
    });
  });

  it('lets a caller with an expired token cut the back-off short, every 2 s at most', async () => {
    onRefresh(() => ({ offline: true }));
    clock.jump(HOUR_MS);
    for (let step = 0; step < 20; step++) {
      await (step % 2 ? a : b).token('acme');
      clock.jump(400);
    }
    // The first back-off may be over before 2 s are.
    assert.ok([4, 5].includes(refreshes().length), `${refreshes().length} requests in 8 s`);
  });

  it('keeps callers, reports and the background away for as long as Retry-After says', async () => {
    onRefresh(() => ({ reply: { status: 429, headers: { 'retry-after': '120' } } }));
    clock.jump(HOUR_MS);
    await a.token('acme');
    server.fault = undefined;
    await pass(119_000);
    await b.sessions.reportRejected('acme', old);
    await b.sessions.refreshNow(session.id);
    assert.deepEqual([await b.token('acme'), refreshes().length], [old, 1]);
    await pass(3000);
    assertRenewed(b.sessions.live('acme')[0].tokens.accessToken);
    assert.deepEqual(a.sessions.refreshCounts('acme').rateLimits, 1);
  });

  it('keeps its refresh token when a reply has none', async () => {
    server.options.rotate = false;
    onRefresh(() => ({ afterwards: ({ reply }) => delete reply.refresh_token }));
    for (let count = 0; count < 2; count++) await a.sessions.refreshNow(session.id);
    assert.equal(server.counts.refreshesAccepted, 2);
    assert.equal(a.sessions.get(session.id).tokens.refreshToken, session.tokens.refreshToken);
  });

  it('refreshes the wider session in time when the exact one turns out to be dead', async () => {
    const wide = await a.signIn('acme', server, { scopes: ['openid', 'offline_access', 'read'] });
    server.revokeGrant(old);
    clock.jump(HOUR_MS);
    old = wide.tokens.accessToken;
    assertRenewed(await a.token('acme', session.scopes));
  });

  it('has a working token for the first caller after a day of sleep', async () => {
    clock.jump(DAY_MS);
    assertRenewed(await b.token('acme'));
    await pass(30_000);
    assert.equal(refreshes().length, 1);
  });

  for (const jumpMs of [-365 * DAY_MS, -HOUR_MS, 365 * DAY_MS]) {
    it(`is refreshed on time, and in no loop, after the clock jumps by ${jumpMs / HOUR_MS} h`, async () => {
      clock.jump(jumpMs);
      await profile.open();
      await pass(30_000);
      assert.equal(refreshes().length, 1);
      old = await a.token('acme');
      clock.jump(0.9 * HOUR_MS);
      assertRenewed(await a.token('acme'));
      assert.equal(refreshes().length, 2);
    });
  }

  const lifetimes = { 'too long for a timer': 4e9, absurd: Number.MAX_VALUE, zero: 0, negative: -1, absent: undefined };
  for (const [name, lifetime] of Object.entries(lifetimes)) {
    it(`starts no storm over a lifetime that is ${name}`, async () => {
      onRefresh(() => ({ afterwards: ({ reply }) => (reply.expires_in = lifetime) }));
      await a.sessions.refreshNow(session.id);
      for (let second = 0; second < 20; second++) {
        await pass(1000);
        assertRenewed(await a.token('acme'));
      }
      assert.ok(refreshes().length <= (lifetime <= 0 ? 2 : 1), `${refreshes().length} requests in 20 s`);
      assert.equal((await profile.open()).sessions.live('acme').length, 1);
    });
  }
});
