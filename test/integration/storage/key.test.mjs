import assert from 'node:assert/strict';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { TestClock } from '../../support/window-clock.mjs';
import { filesIn } from '../../support/window-disk.mjs';
import { writesOf } from '../../support/window-hosts.mjs';
import { Profile, until } from '../../support/window.mjs';

describe('the sealing key', () => {
  let profiles;
  const create = (options) => profiles[profiles.push(new Profile(options)) - 1];
  const folders = ({ folder }) => readdirSync(join(folder, 'sealed'));
  const has = (window, item) => window.lists.get(item).includes(item);
  const problems = ({ windows }) => windows.flatMap((window) => window.problems);
  const dropHalf = ({ folder }) => rmSync(filesIn(folder, /\.half$/)[0]);

  async function add(window, item) {
    await window.vault.prepareToWrite();
    window.lists.update(item, () => [item]);
  }

  beforeEach(() => (profiles = []));
  afterEach(async () => {
    for (const profile of profiles.reverse()) await profile.close();
  });

  for (const kind of ['desktop', 'browser']) {
    it(`is made once when five windows need it together (${kind})`, async () => {
      const profile = create({ kind, lagMs: 200 });
      profile.state.lagMs = 200;
      const windows = await profile.openMany(5);
      await Promise.all(windows.map((window, index) => add(window, `from ${index}`)));
      await until(() => windows.every((window) => windows.every((_, index) => has(window, `from ${index}`))));
      assert.deepEqual([folders(profile).length, problems(profile)], [1, []]);
    });

    it(`reaches a window that was open before it was made, unasked (${kind})`, async () => {
      const profile = create({ kind, lagMs: 200 });
      profile.state.lagMs = 200;
      const [a, b] = await profile.openMany(2);
      await add(a, 'a');
      await until(() => has(b, 'a'));
      await add(b, 'b');
      await Promise.all([a.close(), b.close()]);
      const later = await profile.open();
      assert.deepEqual([has(later, 'a'), has(later, 'b'), problems(profile)], [true, true, []]);
    });
  }

  it('is adopted, with everything sealed anew, where secrets lag so long that two were made', async () => {
    const clock = new TestClock({ running: false });
    const profile = create({ lagMs: 8000, clock });
    const windows = await profile.openMany(2);
    windows.forEach((window, index) => void add(window, `from ${index}`));
    await clock.advance(4000);
    assert.equal(folders(profile).length, 2);
    await clock.advance(30_000);
    assert.ok(windows.every((window) => has(window, 'from 0') && has(window, 'from 1')));

    // Only the sealed copy can carry these.
    profile.secrets.lagMs = Infinity;
    await add(windows[0], 'later');
    await clock.advance(2000);
    assert.ok(has(windows[1], 'later'));
    for (const name of [...profile.secrets.data.keys()]) if (name.includes('note')) profile.secrets.tamper(name);
    const late = await profile.open();
    assert.ok(has(late, 'from 0') && has(late, 'from 1'));
    assert.deepEqual(problems(profile), []);
  });

  it('is all that is read before the first answer, however many records there are', async () => {
    const profile = create();
    const writer = await profile.open();
    for (let count = 0; count < 40; count++) await add(writer, `item ${count}`);
    await writer.close();
    const window = await profile.open();
    const names = window.secrets.calls.map(([, name]) => name);
    assert.deepEqual(names, [undefined, profile.secretName('host'), profile.secretName('key')]);
    assert.equal([...window.vault.entries()].length, 40);
  });

  it('is whole neither in the folder nor in the global state, and has no halves on the desktop', async () => {
    for (const kind of ['desktop', 'browser']) {
      const profile = create({ kind });
      await add(await profile.open(), 'a');
      const { key } = JSON.parse(profile.secrets.data.get(profile.secretName('key')));
      const halves = filesIn(profile.folder, /\.half$/);
      assert.equal(halves.length, kind === 'browser' ? 1 : 0);
      assert.ok(!JSON.stringify([profile.state.data, halves]).includes(key));
    }
  });

  it('makes a browser tab that cannot get it ask for a reload, and write nothing', async () => {
    const profile = create({ kind: 'browser' });
    const stale = { secrets: profile.secrets.connect(), secretsReadAt: profile.clock.now() - 1 };
    const winner = await profile.open();
    await add(winner, 'a');
    await winner.close();
    dropHalf(profile);
    const loser = await profile.open(stale);
    await assert.rejects(loser.vault.requireUsable(), { code: 'reloadNeeded' });
    await assert.rejects(add(loser, 'b'), { code: 'reloadNeeded' });
    await profile.clock.advance(5000);
    assert.deepEqual([loser.problems, writesOf(loser)], [['reloadNeeded'], []]);

    const reloaded = await profile.open();
    assert.deepEqual([has(reloaded, 'a'), reloaded.problems, folders(profile).length], [true, [], 1]);
  });

  it('asks for no endless reloads after the clock was set back', async () => {
    const profile = create({ kind: 'browser' });
    const window = await profile.open();
    await add(window, 'a');
    await window.close();
    dropHalf(profile);
    profile.secrets.data.clear();
    profile.clock.jump(-86_400_000);
    await add(await profile.open(), 'b');
    assert.deepEqual(problems(profile), []);
  });

  it('differs for two browsers on one server, which see nothing of each other', async () => {
    const first = create({ kind: 'browser' });
    await add(await first.open(), 'a');
    const second = create({ kind: 'browser', folder: first.folder });
    await add(await second.open(), 'b');
    const [laterA, laterB] = [await first.open(), await second.open()];
    assert.deepEqual([laterA, laterB].map((tab) => [has(tab, 'a'), has(tab, 'b')]), [[true, false], [false, true]]);
    assert.deepEqual([folders(first).length, problems(first), problems(second)], [2, [], []]);
  });
});
