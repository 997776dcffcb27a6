import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { accountsIn, Hosts, writesOf } from '../../support/window-hosts.mjs';

const DAY_MS = 86_400_000;

describe('two hosts with one SecretStorage', () => {
  let hosts, laptop, remote, server, clock;
  const secretsUnder = (prefix) => [...hosts.secrets.data.keys()].filter((name) => name.startsWith(prefix));
  const visit = async (host) => (await hosts.open(host, { settings: {} })).close();

  async function start(kind) {
    hosts = await Hosts.start({ kind });
    ({ first: laptop, server, clock } = hosts);
    remote = hosts.add();
  }

  afterEach(async () => {
    await hosts.close();
    assert.deepEqual([hosts.problems, server.counts.refreshesRejected], [[], 0]);
  });

  for (const kind of ['desktop', 'browser']) {
    it(`each refresh their own sessions, and touch no secret of the other (${kind})`, async () => {
      await start(kind);
      const [a, b] = [await hosts.open(laptop), await hosts.open(remote)];
      const [alice] = await Promise.all([a.signIn('acme', server), b.signIn('acme', server, { account: 'bob' })]);
      clock.jump(3_600_000);
      const tokens = await Promise.all([a.token('acme'), b.token('acme')]);
      assert.ok(tokens.every((token) => server.checkAccessToken(token).active));
      assert.deepEqual([accountsIn(a), accountsIn(b), server.requests('refresh').length], [['alice'], ['bob'], 2]);

      await a.sessions.signOut(alice.id, { revoke: false });
      await clock.advance(5000);
      const before = [a, b].map((window) => window.secrets.calls.length);
      await clock.advance(120_000);
      assert.deepEqual([a, b].map((window) => window.secrets.calls.length), before);
      for (const [window, host] of [[a, laptop], [b, remote]]) {
        assert.deepEqual(writesOf(window).filter(([, name]) => !name.startsWith(host.secretName(''))), []);
        await window.close();
      }
      assert.deepEqual([accountsIn(await hosts.open(laptop)), accountsIn(await hosts.open(remote))], [[], ['bob']]);
    });
  }

  it("keep their sessions when an old tab of one replaces the browser's store, with the other's key", async () => {
    await start('browser');
    const oldTab = await hosts.open(remote);
    await hosts.signIn(laptop, 'alice');
    await oldTab.signIn('acme', server, { account: 'bob' });
    assert.deepEqual(secretsUnder(laptop.secretName('')), []);
    assert.deepEqual(accountsIn(await hosts.open(laptop)), ['alice']);
    assert.equal(secretsUnder(laptop.secretName('')).length, 3);
  });

  it('know a renamed laptop, also when its storage folder is deleted afterwards', async () => {
    await start();
    await hosts.signIn(laptop, 'alice');
    hosts.rename('renamed');
    const window = await hosts.open(laptop);
    assert.deepEqual(accountsIn(window), ['alice']);
    await window.close();
    rmSync(laptop.folder, { recursive: true });
    assert.deepEqual([accountsIn(await hosts.open(remote)), accountsIn(await hosts.open(laptop))], [[], ['alice']]);
  });

  it('take a rebuilt container for a new host, and delete the old secrets in two steps', async () => {
    await start();
    await hosts.signIn(remote, 'bob');
    const prefix = remote.secretName('');
    rmSync(remote.folder, { recursive: true });
    hosts.rename('rebuilt');
    assert.deepEqual(accountsIn(await hosts.open(remote)), []);

    const left = [];
    for (const days of [89, 2, 364, 2]) {
      clock.jump(days * DAY_MS);
      await visit(laptop);
      left.push(secretsUnder(prefix).length);
    }
    assert.deepEqual([left, hosts.secrets.data.size, laptop.state.data], [[3, 2, 2, 0], 0, {}]);
  });

  it('lose nothing of a host that was taken for abandoned, however long it had been away', async () => {
    await start();
    await hosts.signIn(remote, 'bob');
    for (const round of [1, 2]) {
      clock.jump(1000 * DAY_MS);
      await visit(laptop);
      await visit(laptop);
      assert.equal(secretsUnder(remote.secretName('session')).length, 0, `round ${round}`);
      await visit(remote);
      assert.equal(secretsUnder(remote.secretName('session')).length, 1, `round ${round}`);
    }
    assert.deepEqual(accountsIn(await hosts.open(remote)), ['bob']);
  });

  it('see a window write nothing while it is idle, and put its secrets back if they are cleared', async () => {
    await start();
    await hosts.signIn(remote, 'bob');
    const idle = await hosts.open(remote, { settings: {} });
    clock.jump(100 * DAY_MS);
    await clock.advance(60_000);
    assert.deepEqual(writesOf(idle), []);
    await visit(laptop);
    assert.equal(secretsUnder(remote.secretName('session')).length, 1);
    const next = await hosts.open(laptop);
    assert.deepEqual(writesOf(next), []);
  });
});
