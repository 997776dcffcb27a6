import assert from 'node:assert/strict';
import { cpSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { StateStore } from '../../support/secrets.mjs';
import { accountsIn, Hosts, writesOf } from '../../support/window-hosts.mjs';

const DAY_MS = 86_400_000;

describe('sessions that TokenFlow 0.1 stored for all hosts', () => {
  let hosts, a, b, server, clock;
  const legacySecrets = () => [...hosts.secrets.data].filter(([name]) => name.split('.').length === 2);
  const openBoth = async () => [await hosts.open(a), await hosts.open(b)];

  /** Both hosts have a sealed copy, and that of `b` is one refresh behind. */
  async function start(kind) {
    hosts = await Hosts.start({ kind });
    ({ first: a, server, clock } = hosts);
    b = hosts.add();
    await hosts.signIn(a, 'alice');
    cpSync(join(a.folder, 'sealed'), join(b.folder, 'sealed'), { recursive: true });
    const window = await hosts.open(a);
    await window.sessions.refreshNow(window.sessions.all()[0].id);
    await window.close();
    hosts.makeLegacy(a);
  }

  /** Exactly one of the windows has the session, and can refresh it. Returns its index. */
  async function heirAmong(windows) {
    assert.deepEqual(windows.flatMap(accountsIn), ['alice']);
    const before = server.requests('refresh').length;
    clock.jump(3_600_000);
    const tokens = await Promise.all(windows.map((window) => window.token('acme')));
    assert.ok(server.checkAccessToken(tokens.find(Boolean)).active);
    assert.deepEqual([server.requests('refresh').length - before, server.counts.refreshesRejected], [1, 0]);
    await Promise.all(windows.map((window) => window.close()));
    return tokens.findIndex(Boolean);
  }

  afterEach(() => hosts.close());

  for (const kind of ['desktop', 'browser']) {
    it(`go to the host that starts first, even one with an older copy, and stay there (${kind})`, async () => {
      await start(kind);
      const first = await hosts.clock.finish(b.open());
      assert.equal(first.sessions.all()[0].generation, JSON.parse(legacySecrets().at(-1)[1]).value.generation);
      assert.equal(await heirAmong([first, await hosts.open(a)]), 0);
      await hosts.signIn(a, 'bob');
      assert.deepEqual([(await openBoth()).map(accountsIn), hosts.problems], [[['bob'], ['alice']], []]);
    });

    for (const gapMs of [0, 50, 150, 1450]) {
      it(`go to one of two hosts that start ${gapMs} ms apart (${kind})`, async () => {
        await start(kind);
        a.state.lagMs = 100;
        const windows = [b.start()];
        if (gapMs > 0) await clock.advance(gapMs);
        windows.push(a.start(), b.start());
        await clock.advance(15_000);
        assert.deepEqual(accountsIn(windows[2]), accountsIn(windows[0]));
        await windows.pop().close();
        const heir = await heirAmong(windows);
        if (gapMs === 0) assert.equal(heir, 1, 'The newer copy wins a tie.');
        assert.deepEqual([await heirAmong((await openBoth()).reverse()), hosts.problems], [heir, []]);
      });
    }
  }

  it('go to one of two hosts in different editor profiles, which share no global state', async () => {
    await start();
    b.state = new StateStore();
    const windows = [a.start(), b.start()];
    await clock.advance(5000);
    assert.equal(await heirAmong(windows), 0);
  });

  it('come from the sealed copy where the secret is older, and from the secret with no folder', async () => {
    await start();
    const [name, text] = legacySecrets().at(-1);
    const { value } = JSON.parse(text);
    const stale = { ...value, generation: value.generation - 1, tokens: { ...value.tokens, refreshToken: 'spent' } };
    hosts.secrets.tamper(name, JSON.stringify({ version: 1, revision: 1, value: stale }));
    assert.equal(await heirAmong(await openBoth()), 0);
    rmSync(a.folder, { recursive: true });
    assert.deepEqual([await heirAmong(await openBoth()), hosts.problems], [0, []]);
  });

  for (const next of ['the same host', 'the other host']) {
    it(`go to ${next} after a crash in the middle of the claim`, async () => {
      await start();
      const before = legacySecrets();
      const crashing = a.start();
      await clock.advance(500);
      // From here on the window reads nothing, and so does nothing.
      crashing.secrets.fault = () => 'fail';
      await crashing.close();
      assert.deepEqual([writesOf(crashing).length, legacySecrets()], [1, before]);
      const order = next === 'the same host' ? [a, b] : [b, a];
      assert.equal(await heirAmong([await hosts.open(order[0]), await hosts.open(order[1])]), 0);
    });
  }

  it('end the exchange with an old window on another host that puts a deleted secret back', async () => {
    await start();
    const window = await hosts.open(a);
    const [name, text] = legacySecrets().at(-1);
    await window.sessions.signOut(window.sessions.all()[0].id, { revoke: false });
    hosts.secrets.tamper(name, text);
    await clock.advance(5000);
    assert.deepEqual([JSON.parse(hosts.secrets.data.get(name)).value, accountsIn(window)], [null, []]);
    await window.close();
    await hosts.open(a);
    assert.equal(hosts.secrets.data.has(name), false);
  });

  it('leave the other host in time, and are deleted with the host that has them', async () => {
    await start();
    for (const window of await openBoth()) await window.close();
    for (const days of [91, 366]) {
      clock.jump(days * DAY_MS);
      await (await hosts.open(b)).close();
    }
    assert.deepEqual([readdirSync(join(b.folder, 'sealed')), hosts.secrets.data.size], [[], 0]);
  });

  it('are reported as lost, once, where the key and the secrets went before the update', async () => {
    await start();
    hosts.secrets.data.clear();
    assert.deepEqual([(await hosts.open(a)).problems, (await hosts.open(a)).problems], [['keyLost'], []]);
  });

  it('are not claimed where there is only a key', async () => {
    await start();
    hosts.secrets.data.delete(legacySecrets().at(-1)[0]);
    assert.deepEqual(writesOf(await hosts.open(hosts.add())), []);
  });
});
