import assert from 'node:assert/strict';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { interceptDisk } from '../../support/window-disk.mjs';
import { Profile, until } from '../../support/window.mjs';

const HOUR_MS = 3_600_000;

for (const kind of ['desktop', 'browser']) {
  describe(`sessions in three ${kind} windows`, () => {
    let server, profile, clock, windows, a, b, session;
    const tokens = () => Promise.all(windows.map((window) => window.token('acme')));
    const refreshes = () => server.requests('refresh').length;
    const events = ({ changes }) =>
      changes.flatMap((change) => ['added', 'changed', 'removed'].flatMap((name) => change[name].map(() => name)));

    /** Lets the 2 s pass in which news must reach every window. */
    async function assertEvents(...expected) {
      await clock.advance(2000);
      assert.deepEqual(windows.map(events), [expected, expected, expected]);
    }

    function assertAllRenewed(given) {
      assert.equal(new Set(given).size, 1);
      assert.ok(given[0] !== session.tokens.accessToken && server.checkAccessToken(given[0]).active);
    }

    beforeEach(async () => {
      server = await startOAuthServer();
      profile = new Profile({ kind, lagMs: 200, settings: { acme: server.entry() } });
      ({ clock } = profile);
      [a, b] = windows = await profile.openMany(3);
      session = await a.signIn('acme', server);
      await assertEvents('added');
    });

    afterEach(async () => {
      await profile.close();
      await server.close();
      assert.equal(clock.pendingTimers, 0);
    });

    it('follow a refresh and a sign-out within 2 s, with one event each', async () => {
      await b.sessions.refreshNow(session.id);
      await assertEvents('added', 'changed');
      assertAllRenewed(await tokens());
      assert.deepEqual(a.sessions.live('acme').map(({ id, account }) => [id, account]), [[session.id, session.account]]);
      await b.sessions.signOut(session.id);
      await assertEvents('added', 'changed', 'removed');
      await until(() => server.grants().length === 0);
      assert.equal(server.requests('revoke').length, 1);
    });

    it('make one request for each expiry, however many callers ask', async () => {
      for (let expiries = 1; expiries <= 5; expiries++) {
        clock.jump(HOUR_MS);
        assertAllRenewed((await Promise.all(Array.from({ length: 10 }, tokens))).flat());
        assert.equal(refreshes(), expiries);
      }
    });

    it('refresh in the background when a tenth of the lifetime is left, and no earlier', async () => {
      clock.jump(0.9 * HOUR_MS - 90_000);
      await clock.advance(30_000);
      assert.deepEqual([await a.token('acme'), refreshes()], [session.tokens.accessToken, 0]);
      clock.jump(60_000);
      await clock.advance(15_000);
      await until(() => windows.every((window) => events(window).includes('changed')));
      assert.equal(refreshes(), 1);
    });

    it('replace a session at a second sign-in, and keep those that are made at the same moment', async () => {
      const again = b.signIn('acme', server, { scopes: ['offline_access', 'openid'] });
      const bobs = await Promise.all(windows.map((window) => window.signIn('acme', server, { account: 'bob' })));
      assert.equal((await again).id, session.id);
      assert.equal(new Set(bobs.map(({ id }) => id)).size, 1);
      await clock.advance(2000);
      const late = await profile.open();
      assert.equal(await late.token('acme', ['openid'], 'alice'), (await again).tokens.accessToken);
      assert.equal((await late.sessions.find('acme', [])).length, 2);
    });

    it('say "sign in again" once, in one window, and then leave the provider alone', async () => {
      server.revokeGrant('alice');
      clock.jump(HOUR_MS);
      assert.deepEqual(await tokens(), [undefined, undefined, undefined]);
      await clock.advance(120_000);
      await profile.open();
      assert.deepEqual([profile.windows.flatMap(({ ended }) => ended).length, refreshes()], [1, 1]);
      assert.equal((await b.signIn('acme', server)).id, session.id);
      await assertEvents('added', 'removed', 'added');
    });

    it('refresh once for 50 reports of a rejected token, before any of them resolves', async () => {
      const report = async (_, index) => {
        await windows[index % 3].sessions.reportRejected('acme', session.tokens.accessToken);
        return windows[index % 3].token('acme');
      };
      assertAllRenewed(await Promise.all(Array.from({ length: 50 }, report)));
      assert.equal(refreshes(), 1);
    });

    it('let no consumer cause a storm by reporting every token', async () => {
      for (let round = 0; round < 30; round++) {
        const window = windows[round % 3];
        window.vault.sync();
        await window.sessions.reportRejected('acme', await window.token('acme'));
      }
      assert.equal(refreshes(), 3);
      clock.jump(61_000);
      a.vault.sync();
      await a.sessions.reportRejected('acme', await a.token('acme'));
      assert.equal(refreshes(), 4);
    });

    it('change nothing for a report of an unknown token or provider', async () => {
      await a.sessions.reportRejected('acme', session.tokens.refreshToken);
      await a.sessions.reportRejected('other', session.tokens.accessToken);
      assert.deepEqual([refreshes(), a.sessions.get(session.id).rejections], [0, undefined]);
    });

    it('stay signed out when a refresh is in flight, and revoke its token too', async () => {
      const reply = Promise.withResolvers();
      server.fault = ({ kind }) => kind === 'refresh' && { afterwards: () => reply.promise };
      clock.jump(HOUR_MS);
      const asked = a.token('acme');
      const rotation = await until(() => server.requests('refresh')[0]?.reply);
      await b.sessions.signOut(session.id);
      reply.resolve();
      assert.equal(await asked, undefined);
      await until(() => server.requests('revoke').some(({ params }) => params.token === rotation.refresh_token));
      await assertEvents('added', 'removed');
      assert.deepEqual((await profile.open()).sessions.all(), []);
    });

    it('sign out while offline, and revoke later, even after a restart', async () => {
      server.fault = () => ({ offline: true });
      await a.sessions.signOut(session.id);
      await assertEvents('added', 'removed');
      await until(() => [...a.vault.entries()].some(([, { failure }]) => failure));
      await Promise.all(windows.map((window) => window.close()));
      assert.equal(server.grants().length, 1);
      server.fault = undefined;
      clock.jump(HOUR_MS);
      const later = await profile.open();
      await until(() => server.grants().length === 0 && [...later.vault.entries()].length === 0);
    });

    it('keep a session signed out when an old secret comes back', async () => {
      const name = profile.secretName(`session-${session.id}`);
      const old = profile.secrets.data.get(name);
      await a.sessions.signOut(session.id, { revoke: false });
      await assertEvents('added', 'removed');
      profile.secrets.tamper(name, old);
      assert.deepEqual((await profile.open()).sessions.all(), []);
      await assertEvents('added', 'removed');
      assert.deepEqual([typeof old, profile.secrets.data.get(name), server.grants().length], ['string', undefined, 1]);
    });

    it('send tokens nowhere new when the settings change, and return when they change back', async () => {
      const elsewhere = await startOAuthServer();
      try {
        clock.jump(HOUR_MS);
        const { issuer, endpoints } = elsewhere;
        for (const change of [{ issuer }, { endpoints: { token: endpoints.token } }, { clientId: 'other' }]) {
          for (const window of windows) window.configure({ acme: server.entry(change) });
          await clock.advance(20_000);
          assert.deepEqual(await tokens(), [undefined, undefined, undefined]);
        }
        assert.deepEqual([elsewhere.requests(), refreshes()], [[], 0]);
      } finally {
        await elsewhere.close();
      }
      for (const window of windows) window.configure(profile.settings);
      assertAllRenewed(await tokens());
      await assertEvents('added', 'removed', 'added', 'changed');
    });

    it('serve a warm token with no call to storage, disk or network, and idle with no request or write', async () => {
      await clock.advance(10_000);
      const requests = server.requests().length;
      const secretCalls = () => windows.flatMap(({ secrets }) => secrets.calls).length;
      const before = secretCalls();
      const diskCalls = [];
      const restore = interceptDisk((name, _, proceed) => (diskCalls.push(name), proceed()));
      try {
        for (let count = 0; count < 100; count++) assert.equal(await b.token('acme'), session.tokens.accessToken);
        assert.deepEqual(diskCalls, []);
        await clock.advance(600_000);
      } finally {
        restore();
      }
      assert.deepEqual([...new Set(diskCalls)], ['statSync']);
      assert.deepEqual([secretCalls(), server.requests().length], [before, requests]);
    });

    it('open another window with no request, and no write to SecretStorage', async () => {
      const requests = server.requests().length;
      const late = await profile.open();
      await clock.advance(10_000);
      assert.deepEqual(late.secrets.calls.filter(([operation]) => ['store', 'delete'].includes(operation)), []);
      assert.deepEqual([await late.token('acme'), server.requests().length], [session.tokens.accessToken, requests]);
    });
  });
}
