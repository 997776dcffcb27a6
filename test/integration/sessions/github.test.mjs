import assert from 'node:assert/strict';
import { followEnvToken } from '../../../src/sessions/env-tokens.ts';
import { startGitHub } from '../../support/dialects/github.mjs';
import { html } from '../../support/dialects/server.mjs';
import { TestClock } from '../../support/window-clock.mjs';
import { Profile, until } from '../../support/window.mjs';

const HOUR_MS = 3_600_000;

describe('tokens that are checked or traded, not refreshed', () => {
  let server, profile, clock, a, b, token, github;
  const requests = (suffix) => server.requests.filter(({ path }) => path.endsWith(suffix));
  const prompts = () => profile.windows.flatMap(({ ended }) => ended.map((each) => [each.provider, each.ended.code]));
  const borrow = () => a.sessions.borrow(a.provider('copilot'), github.id);
  const spread = () => clock.advance(2000);

  /** Sleeps, and lets the background do what has fallen due. */
  async function wakeAfter(ms) {
    clock.jump(ms);
    await clock.advance(15_000);
    for (const window of [a, b]) await window.sessions.idle();
    await spread();
  }

  beforeEach(async () => {
    clock = new TestClock();
    server = await startGitHub({ clock });
    const entry = { baseUrl: server.url, clientId: server.clientId, clientSecretEnv: 'SECRET' };
    const settings = { github: { ...entry, tokenEnv: 'TOKEN' }, copilot: entry };
    profile = new Profile({ kind: 'browser', clock, settings, env: { SECRET: server.clientSecret } });
    [a, b] = await profile.openMany(2);
    token = server.mint('alice');
    github = await a.adopt('github', { accessToken: token }, { origin: 'token' });
    await spread();
    server.requests.length = 0;
  });

  afterEach(async () => {
    await profile.close();
    await server.close();
    assert.deepEqual(server.mistakes, []);
  });

  describe('a static token', () => {
    it('is checked once a day, by one window, until it is found revoked', async () => {
      await wakeAfter(23 * HOUR_MS);
      assert.equal(server.requests.length, 0);
      await wakeAfter(HOUR_MS);
      assert.deepEqual([server.requests.length, await b.token('github')], [1, token]);
      server.revoke(token);
      await wakeAfter(24 * HOUR_MS);
      assert.deepEqual([prompts(), await b.token('github')], [[['github', 'tokenRejected']], undefined]);
    });

    it("outlives a check that a gateway answers in the provider's place", async () => {
      server.intercept(() => html(401, '<h1>Sign in to the network</h1>'));
      await wakeAfter(24 * HOUR_MS);
      await b.sessions.reportRejected('github', token);
      assert.deepEqual([server.requests.length, prompts(), await b.token('github')], [2, [], token]);
    });

    it("is ended by the provider's word, not by a consumer's", async () => {
      await b.sessions.reportRejected('github', token);
      assert.equal(await b.token('github'), token);
      server.revoke(token);
      await b.sessions.reportRejected('github', token);
      assert.deepEqual([prompts().length, await b.token('github')], [1, undefined]);
    });

    it('is not revoked at sign-out', async () => {
      await a.sessions.signOut(github.id);
      assert.deepEqual([...a.vault.entries()], []);
    });

    it('follows its environment variable, to a working token of the same account only', async () => {
      const { id } = await a.adopt('github', { accessToken: token }, { origin: 'env' });
      const follow = async (value) => {
        profile.env.TOKEN = value;
        await followEnvToken(a, a.sessions.get(id)).catch(() => {});
        return a.token('github');
      };
      for (const other of [server.mint('bob'), 'gho_wrong', undefined]) assert.equal(await follow(other), token);
      const next = server.mint('alice');
      assert.deepEqual([await follow(next), a.sessions.all().map((session) => session.id)], [next, [id]]);
    });
  });

  describe('a Copilot token', () => {
    it("is traded for the GitHub session's, and renewed by one window when the provider says", async () => {
      assert.deepEqual(a.sessions.upstreamsOf(a.provider('copilot')).map(({ id }) => id), [github.id]);
      await borrow();
      await wakeAfter(1400_000);
      assert.deepEqual([await b.token('copilot')], server.copilot.issued);
      await wakeAfter(100_000);
      assert.deepEqual([await b.token('copilot')], server.copilot.issued.slice(1));
    });

    it('is traded again, once, when consumers report it', async () => {
      const { tokens } = await borrow();
      await Promise.all([a, b, a, b].map(({ sessions }) => sessions.reportRejected('copilot', tokens.accessToken)));
      assert.deepEqual([await b.token('copilot')], server.copilot.issued.slice(1));
    });

    it('looks for a newer GitHub token on a 401 before it gives up', async () => {
      await borrow();
      server.revoke(token);
      const accessToken = server.mint('alice');
      for (const window of [a, b]) {
        window.sessions.addRereader(() => window.adopt('github', { accessToken }, { origin: 'token' }));
      }
      clock.jump(HOUR_MS);
      assert.deepEqual([await a.token('copilot')], server.copilot.issued.slice(1));
      assert.deepEqual(prompts(), []);
    });

    it('ends with its GitHub session in one prompt, and returns with it', async () => {
      await borrow();
      server.revoke(token);
      clock.jump(HOUR_MS);
      assert.deepEqual([await a.token('copilot'), prompts()], [undefined, [['github', 'tokenRejected']]]);
      await b.adopt('github', { accessToken: server.mint('alice') }, { origin: 'token' });
      assert.deepEqual([await b.token('copilot')], server.copilot.issued.slice(1));
    });

    it('goes when the GitHub session is signed out, but not the other way round', async () => {
      await a.sessions.signOut((await borrow()).id);
      assert.deepEqual([await a.token('github'), [...a.vault.entries()].length], [token, 1]);
      await borrow();
      await b.sessions.signOut(github.id);
      assert.deepEqual([...b.vault.entries()], []);
    });

    for (const [refusal, code] of [['no_copilot_access', 'noSubscription'], ['notFound', 'clientNotAllowed']]) {
      it(`ends with ${code}, and leaves the GitHub session alone`, async () => {
        await borrow();
        server.copilot.refusal = refusal;
        clock.jump(HOUR_MS);
        assert.deepEqual([await a.token('copilot'), prompts()], [undefined, [['copilot', code]]]);
        await assert.rejects(borrow(), { code });
        assert.deepEqual([await a.token('github'), requests('/user')], [token, []]);
      });
    }

    for (const refusal of ['server_error', 'rateLimit', 'secondaryRateLimit']) {
      it(`outlives the passing refusal ${refusal}`, async () => {
        const { tokens } = await borrow();
        server.copilot.refusal = refusal;
        clock.jump(HOUR_MS);
        assert.equal(await a.token('copilot'), tokens.accessToken);
        server.copilot.refusal = undefined;
        clock.jump(HOUR_MS);
        assert.deepEqual([[await a.token('copilot')], prompts()], [server.copilot.issued.slice(1), []]);
      });
    }

    describe('with a sign-in of its own', () => {
      function signIn() {
        server.ledger.lifetime = 8 * 3600;
        const reply = server.ledger.tokens(server.ledger.grant('alice', { flow: 'device' }));
        const expiresAt = clock.now() + 8 * HOUR_MS;
        return a.adopt('copilot', { accessToken: reply.access_token, refreshToken: reply.refresh_token, expiresAt });
      }

      it('refreshes the GitHub token first where both have run out', async () => {
        await signIn();
        clock.jump(9 * HOUR_MS);
        assert.deepEqual([await a.token('copilot')], server.copilot.issued.slice(1));
        assert.deepEqual(requests('token').map(({ status }) => status), [200, 200, 200]);
      });

      it('keeps the grant when the first trade fails in passing, and never serves the GitHub token', async () => {
        server.copilot.refusal = 'server_error';
        await assert.rejects(signIn(), { retryable: true });
        assert.equal(await a.token('copilot'), undefined);
        server.copilot.refusal = undefined;
        assert.deepEqual([await until(() => b.token('copilot'))], server.copilot.issued);
      });

      it('keeps nothing when the first trade meets a plain 403', async () => {
        const before = [...a.vault.entries()].map(([id]) => id);
        server.intercept(({ path }) => path.endsWith('v2/token') && { status: 403, body: '{"message":"Forbidden"}' });
        await assert.rejects(signIn(), { code: 'exchangeBlocked' });
        assert.deepEqual([...a.vault.entries()].map(([id]) => id), before);
      });

      it('does not forget a report when the trade after a refresh fails', async () => {
        const { tokens, exchanged } = await signIn();
        let trades = 0;
        server.ledger.accessToken(server.ledger.grantOf(tokens.accessToken), tokens.accessToken, 0);
        const end = server.intercept(({ path }) => path.endsWith('v2/token') && ++trades > 1 && html(502, ''));
        await a.sessions.reportRejected('copilot', exchanged.accessToken);
        end();
        clock.jump(2000);
        assert.deepEqual([await a.token('copilot')], server.copilot.issued.slice(1));
      });

      it('is still revoked at sign-out after the subscription has ended', async () => {
        const { id, tokens } = await signIn();
        server.copilot.refusal = 'no_copilot_access';
        clock.jump(HOUR_MS);
        assert.equal(await a.token('copilot'), undefined);
        await a.sessions.signOut(id);
        await until(() => !server.ledger.accepts(tokens.accessToken));
      });
    });
  });
});
