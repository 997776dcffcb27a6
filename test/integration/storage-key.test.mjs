import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { TestClock } from '../support/window-clock.mjs';
import { Profile, until } from '../support/window.mjs';

describe('the sealing key', () => {
  let profiles;
  const create = (options) => profiles[profiles.push(new Profile(options)) - 1];
  const folders = ({ folder }) => readdirSync(join(folder, 'sealed'));
  const add = (window, item) => window.sessions.notes.update(item, () => [item]);
  const has = (window, item) => window.sessions.notes.get(item).includes(item);

  beforeEach(() => (profiles = []));
  afterEach(async () => {
    for (const profile of profiles.reverse()) await profile.close();
  });

  it('is made once when five desktop windows start together', async () => {
    const profile = create({ lagMs: 200 });
    const windows = Array.from({ length: 5 }, () => profile.start());
    await Promise.all(windows.map((window) => window.vault.ready));
    add(windows[3], 'a');
    await until(() => windows.every((window) => has(window, 'a')));
    assert.equal(folders(profile).length, 1);
    assert.deepEqual(windows.flatMap((window) => window.problems), []);
  });

  it('is adopted, with everything sealed anew, where secrets lag so long that two were made', async () => {
    const clock = new TestClock({ running: false });
    const profile = create({ lagMs: 8000, clock });
    const windows = [profile.start(), profile.start()];
    await clock.advance(4000);
    assert.equal(folders(profile).length, 2);
    windows.forEach((window, index) => add(window, `from ${index}`));
    await clock.advance(30_000);
    assert.ok(windows.every((window) => has(window, 'from 0') && has(window, 'from 1')));

    // Only the sealed copy can carry these.
    profile.secrets.lagMs = Infinity;
    add(windows[0], 'later');
    await clock.advance(2000);
    assert.ok(has(windows[1], 'later'));
    for (const name of [...profile.secrets.data.keys()]) if (name !== 'tokenflow.key') profile.secrets.tamper(name);
    const late = await profile.open();
    assert.ok(has(late, 'from 0') && has(late, 'from 1'));
    assert.deepEqual(profile.windows.flatMap((window) => window.problems), []);
  });

  it('makes a browser tab that cannot see it ask for a reload, and write nothing', async () => {
    const profile = create({ kind: 'browser' });
    const stale = { secrets: profile.secrets.connect() };
    stale.hint = { get: () => profile.hint, set: assert.fail, secretsReadAt: profile.clock.now() - 1 };
    const winner = await profile.open();
    add(winner, 'a');
    const loser = await profile.open(stale);
    assert.deepEqual(loser.problems, ['reloadNeeded']);
    await assert.rejects(loser.sessions.requireStorage(), { code: 'reloadNeeded' });
    add(loser, 'b');
    await profile.clock.advance(5000);
    assert.deepEqual(loser.secrets.calls.filter(([operation]) => operation !== 'get'), []);

    const reloaded = await profile.open();
    assert.deepEqual([has(reloaded, 'a'), reloaded.problems, folders(profile).length], [true, [], 1]);
  });

  it('asks for no endless reloads after the clock was set back', async () => {
    const profile = create({ kind: 'browser' });
    profile.hint = { fingerprint: '0'.repeat(16), madeAt: profile.clock.now() + 86_400_000 };
    assert.deepEqual((await profile.open()).problems, []);
  });

  it('differs for two browsers on one server, which see nothing of each other', async () => {
    const first = create({ kind: 'browser' });
    const a = await first.open();
    add(a, 'a');
    const second = create({ kind: 'browser', folder: first.folder });
    const b = await second.open();
    add(b, 'b');
    const [laterA, laterB] = [await first.open(), await second.open()];
    assert.deepEqual([laterA, laterB].map((tab) => [has(tab, 'a'), has(tab, 'b')]), [[true, false], [false, true]]);
    assert.deepEqual([folders(first).length, b.problems, laterA.problems], [2, [], []]);
  });
});
