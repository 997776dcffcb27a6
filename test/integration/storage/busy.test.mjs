import assert from 'node:assert/strict';
import { filesIn, interceptDisk } from '../../support/window-disk.mjs';
import { accountsIn, Hosts } from '../../support/window-hosts.mjs';
import { until } from '../../support/window.mjs';

describe('files that are busy for a moment, as on Windows', () => {
  let hosts, restore;

  /** Refuses these calls in the storage folder whenever `isBusy(name, path)` says so. */
  function refuse(code, isBusy) {
    restore = interceptDisk((name, [path], proceed) => {
      if (!String(path).startsWith(hosts.first.folder) || !isBusy(name, path)) return proceed();
      throw Object.assign(new Error('The file is in use.'), { code });
    });
  }

  beforeEach(async () => (hosts = await Hosts.start({ kind: 'browser' })));
  afterEach(async () => {
    restore();
    await hosts.close();
  });

  const codes = { rename: 'EPERM', link: 'EPERM', rm: 'EBUSY', readFile: 'EBUSY', writeFile: 'EPERM' };
  for (const [call, code] of Object.entries(codes)) {
    it(`cost no sign-in, message or lock where each ${call} fails twice with ${code}`, async () => {
      const { first: profile, server } = hosts;
      const [a, b] = await profile.openMany(2);
      let tries = 0;
      refuse(code, (name) => {
        assert.notEqual(name, 'copyFileSync', 'A copy can be seen half written.');
        return name === `${call}Sync` && ++tries % 3 !== 0;
      });
      const alice = await a.signIn('acme', server);
      const bob = await b.signIn('acme', server, { account: 'bob' });
      for (const window of [a, b, a]) {
        window.vault.sync();
        await window.sessions.refreshNow(alice.id);
      }
      await a.sessions.signOut(bob.id, { revoke: false });
      await until(() => filesIn(profile.folder, /\.(sealed|draft)$/).length === 1);

      assert.deepEqual([server.requests('refresh').length, server.counts.refreshesRejected], [3, 0]);
      assert.deepEqual(filesIn(profile.folder, /^\d+$/), [], 'A lock was not released.');
      assert.deepEqual([accountsIn(await profile.open()), hosts.problems, tries > 2], [['alice'], [], true]);
    });
  }

  it('do not make a window go on without a lock', async () => {
    const window = await hosts.first.open();
    const untilMs = hosts.clock.monotonic() + 2000;
    refuse('EPERM', (name) => name === 'openSync' && hosts.clock.monotonic() < untilMs);
    const held = await hosts.clock.finish(window.vault.locks.run('a', () => filesIn(hosts.first.folder, /^\d+$/)));
    assert.equal(held.length, 1);
  });

  it('do not make a write count as failed where only its draft cannot be deleted', async () => {
    const window = await hosts.first.open();
    refuse('EBUSY', (name, path) => name === 'rmSync' && path.endsWith('.draft'));
    await window.signIn('acme', hosts.server);
    assert.deepEqual([accountsIn(await hosts.first.open()), hosts.problems], [['alice'], []]);
  });
});
