import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { clientStore } from '../../../src/sessions/stored-records.ts';
import { SecretStore } from '../../support/secrets.mjs';
import { SharingProfile } from '../../support/sharing.mjs';
import { accountsIn, Hosts, writesOf } from '../../support/window-hosts.mjs';

describe('a desktop with no keyring', () => {
  let hosts, profile, server, clock;
  const keyFolders = () => readdirSync(join(profile.folder, 'sealed'));
  const inMemory = () => ({ secrets: new SecretStore({ clock }).connect() });

  async function start(kind) {
    hosts = await Hosts.start({ kind });
    ({ first: profile, server, clock } = hosts);
  }

  afterEach(() => hosts.close());

  for (const kind of ['desktop', 'browser']) {
    it(`sees no write and no timer until there is something to keep (${kind})`, async () => {
      await start(kind);
      const window = await profile.open();
      await clock.advance(10);
      assert.deepEqual([window.secrets.calls, clock.pendingTimers], [[['keys', undefined]], 0]);
      await window.vault.requireUsable();
      assert.equal(await window.token('acme'), undefined);
      assert.equal(await window.vault.testSecretStorage(), false);
      await clientStore(window.vault).set('forgotten', {});
      window.lists.update('told', () => undefined);
      await clock.advance(60_000);
      assert.deepEqual([writesOf(window), existsSync(profile.folder), profile.state.data], [[], false, {}]);

      await window.signIn('acme', server);
      assert.equal(await window.vault.testSecretStorage(), true);
      await window.close();
      assert.deepEqual(accountsIn(await hosts.open(profile)), ['alice']);
    });
  }

  it('shares notes with no write to SecretStorage, and keeps them after the first sign-in', async () => {
    await start();
    const add = (window, item) => window.lists.update('told', (items) => [...items, item]);
    const [a, b] = await profile.openMany(2);
    add(a, 'one');
    add(b, 'two');
    await clock.advance(60_000);
    assert.deepEqual([a.lists.get('told'), [a, b].flatMap(writesOf)], [['one', 'two'], []]);
    await a.signIn('acme', server);
    add(a, 'three');
    assert.deepEqual((await hosts.open(profile)).lists.get('told'), ['one', 'two', 'three']);
  });

  it('shows no error for a SecretStorage that fails, to someone who has stored nothing', async () => {
    await start();
    const secrets = Object.assign(profile.secrets.connect(), { fault: () => 'fail' });
    const window = await hosts.open(profile, { secrets });
    await clock.advance(60_000);
    assert.deepEqual([window.problems, existsSync(profile.folder)], [[], false]);
    await assert.rejects(window.vault.testSecretStorage(), { code: 'secretStorageFailed' });
  });

  it('signs in and refreshes while the dialog stays open, and keeps the session once it is answered', async () => {
    await start();
    const window = await profile.open();
    window.secrets.fault = (operation) => operation === 'store' && 'hang';
    const { id } = await window.signIn('acme', server);
    await clock.advance(600_000);
    await window.sessions.refreshNow(id);
    const token = await window.token('acme');
    assert.deepEqual([server.requests('refresh').length, writesOf(window).length], [1, 2]);

    window.secrets.fault = undefined;
    await clock.advance(3000);
    await window.close();
    assert.ok(profile.secrets.data.get(profile.secretName(`session-${id}`)).includes(token));
    assert.deepEqual([await (await hosts.open(profile)).token('acme'), hosts.problems], [token, []]);
  });

  it('keeps the sign-ins of two windows whose dialogs were both left open', async () => {
    await start();
    const windows = await profile.openMany(2);
    for (const [index, window] of windows.entries()) {
      window.secrets.fault = (operation) => operation === 'store' && 'hang';
      await window.signIn('acme', server, { account: `user${index}` });
    }
    for (const window of windows) window.secrets.fault = undefined;
    await clock.advance(10_000);
    await Promise.all(windows.map((window) => window.close()));
    const later = await hosts.open(profile);
    assert.deepEqual([accountsIn(later), hosts.problems], [['user0', 'user1'], []]);
  });

  it('has windows with secrets of their own, which report no loss and leave no folder behind', async () => {
    await start();
    const first = await hosts.open(profile, inMemory());
    await first.signIn('acme', server);
    const second = await hosts.open(profile, inMemory());
    assert.deepEqual([accountsIn(second), writesOf(second), keyFolders().length], [[], [], 1]);
    await second.signIn('acme', server, { account: 'bob' });
    assert.deepEqual([accountsIn(first), accountsIn(second), hosts.problems], [['alice'], ['bob'], []]);

    await Promise.all([first.close(), second.close()]);
    const later = [await hosts.open(profile, inMemory()), await hosts.open(profile, inMemory())];
    assert.deepEqual([later.map(({ problems }) => problems), keyFolders()], [[['keyLost'], []], []]);
  });

  it('keeps the sealed copy while a keyring that has worked is away, and for 90 days at most', async () => {
    await start();
    await hosts.signIn(profile, 'alice');
    await hosts.signIn(profile, 'bob');
    await (await hosts.open(profile, inMemory())).close();
    profile.secrets.data = new Map([...profile.secrets.data].filter(([name]) => !name.includes('session')));
    const back = await hosts.open(profile);
    assert.deepEqual(accountsIn(back), ['alice', 'bob']);
    await back.close();

    const left = [];
    for (const days of [100, 89, 2]) {
      clock.jump(days * 86_400_000);
      await hosts.open(profile, inMemory());
      left.push(keyFolders().length);
    }
    assert.deepEqual(left, [1, 1, 0]);
  });
});

describe("a look at Copilot's files", () => {
  let profile;

  afterEach(() => profile.close());

  for (const mode of ['ask', 'readWrite']) {
    it(`writes nothing at "${mode}" where no token is linked`, async () => {
      profile = new SharingProfile();
      const entries = mode === 'ask' ? { 'github.com': { user: 'octo', oauth_token: 'gho_sample' } } : {};
      profile.write(profile.copilotFile('hosts.json'), entries);
      const open = profile.open.bind(profile);
      profile.open = () => open({ fetch: assert.fail });
      const [window] = await profile.openSharing(1, mode);
      const offers = await window.sharing.unlinkedAccounts(window.provider('github'), []);
      await profile.pass(5000);
      assert.equal(offers.length, mode === 'ask' ? 1 : 0);
      assert.deepEqual([writesOf(window), existsSync(profile.folder), profile.shown], [[], false, []]);
    });
  }
});
