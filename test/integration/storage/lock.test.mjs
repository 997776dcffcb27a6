import assert from 'node:assert/strict';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { notOn } from '../../support/platform.mjs';
import { WindowProcess } from '../../support/window-process.mjs';
import { Profile, until } from '../../support/window.mjs';

notOn('win32', 'Windows has no SIGSTOP').describe("a process that holds a session's lock", function () {
  this.timeout(90_000);
  let server, profile, holder, other, session;

  /** Stops the holder in a refresh that it alone could start, and then lets the other window act too. */
  async function strike(signal, point) {
    const struck = holder.strike(signal, point);
    other.updateSession(session.id, (current) => ({ ...current, tokens: { ...current.tokens, refreshAt: 0 } }));
    await struck;
    other.configure(profile.settings);
  }

  /** The test's clock is moved on, so the limit does not depend on this machine's speed. */
  async function requestWithin15s(count) {
    const endMs = profile.clock.monotonic() + 15_000;
    while (server.requests('refresh').length < count && Object.values(other.sessions.refreshCounts('acme')).every((each) => each === 0)) {
      assert.ok(profile.clock.monotonic() < endMs, 'the lock was not taken over');
      await profile.clock.advance(200);
    }
    await other.sessions.idle();
  }

  beforeEach(async () => {
    server = await startOAuthServer();
    profile = new Profile({ kind: 'browser', settings: { acme: server.entry() } });
    other = await profile.open();
    session = await other.signIn('acme', server);
    other.configure({});
    holder = await new WindowProcess(profile).ready();
  });

  afterEach(async () => {
    await holder.kill();
    await profile.close();
    await server.close();
  });

  for (const [fate, signal] of [['killed', 'SIGKILL'], ['frozen', 'SIGSTOP']]) {
    it(`blocks another window for under 15 s when it is ${fate}, and the session lives`, async () => {
      await strike(signal, 'locked');
      await requestWithin15s(1);
      if (signal === 'SIGSTOP') {
        holder.thaw();
        await until(() => holder.said('token').some(({ issuedAt }) => issuedAt > session.tokens.issuedAt));
      }
      const token = await other.token('acme');
      assert.ok(token !== session.tokens.accessToken && server.checkAccessToken(token).active);
      assert.equal(server.requests('refresh').length, 1);
    });
  }

  it('costs one prompt when it is killed between the rotation and its write', async () => {
    await strike('SIGKILL', 'drafted');
    await requestWithin15s(2);
    assert.deepEqual([other.ended.length, await other.token('acme')], [1, undefined]);
  });

  it('does not bring a dead grant back, or prompt again, when it wakes with a late reply', async () => {
    await strike('SIGSTOP', 'replied');
    await requestWithin15s(2);
    holder.thaw();
    await until(() => server.counts.refreshesRejected === 2);
    await holder.close();
    other.vault.sync();
    assert.deepEqual([other.ended.length, holder.said('prompt'), await other.token('acme')], [1, [], undefined]);
  });

  it('saves the session with its late reply where the server only refuses the replay', async () => {
    await strike('SIGSTOP', 'replied');
    const reply = { status: 400, body: { error: 'invalid_grant' } };
    server.fault = ({ params }) => params.refresh_token === session.tokens.refreshToken && { reply };
    await requestWithin15s(2);
    assert.equal(await other.token('acme'), undefined);
    holder.thaw();
    assert.ok(server.checkAccessToken(await until(() => other.token('acme'))).active);
  });
});
