import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { assertPrivate, notOn } from '../../support/platform.mjs';
import { askSocket, SharingProfile } from '../../support/sharing.mjs';
import { until } from '../../support/window.mjs';

const withSocket = notOn('win32', 'Windows has no published socket');
const SOCKET = process.platform === 'win32' ? {} : { socket: '~/out/sock' };
const ALL = { tokenFile: '~/out/token', jsonFile: '~/out/token.json', ...SOCKET };

describe('publishing', () => {
  let server, profile;

  before(async () => void (server = await startOAuthServer()));
  afterEach(() => profile.close());
  after(() => server.close());

  const settings = (publish) => ({ acme: server.entry({ publish }) });
  const out = (name) => profile.path('out', name);
  const text = (name) => (existsSync(out(name)) ? readFileSync(out(name), 'utf8') : undefined);
  const shown = () => profile.shown.map(({ code }) => code);
  const publishes = ({ tokens: { accessToken } }) =>
    until(
      async () =>
        text('token') === `${accessToken}\n` &&
        text('token.json')?.includes(accessToken) &&
        (!ALL.socket || (await askSocket(out('sock'))) === accessToken),
    );

  function open(count, publish = ALL, platform = undefined) {
    profile = new SharingProfile({ settings: settings(publish) });
    return profile.openSharing(count, 'off', platform);
  }

  it('keeps private files and the socket fresh with nobody asking, and removes them at sign-out', async () => {
    const [a, b] = await open(3);
    const session = await a.signIn('acme', server);
    await publishes(session);
    assert.equal(readdirSync(out('')).length, Object.keys(ALL).length);
    assertPrivate(...readdirSync(out('')).map(out));
    assert.deepEqual(Object.keys(JSON.parse(text('token.json'))), [
      'access_token',
      'token_type',
      'expires_in',
      'expires_at',
      'scope',
    ]);
    profile.clock.jump(3_500_000);
    await until(() => profile.pass(2000).then(() => a.sessions.get(session.id).generation > 1));
    await publishes(a.sessions.get(session.id));
    assert.ok(server.checkAccessToken(text('token').trim()).active);
    await b.sessions.signOut(session.id);
    await until(() => readdirSync(out('')).length === 0);
    assert.deepEqual(shown(), []);
  });

  it('writes nothing while idle, and restores what is deleted', async () => {
    const [a] = await open(2);
    const session = await a.signIn('acme', server);
    await publishes(session);
    await profile.pass(3000);
    const { ino } = statSync(out('token'));
    await profile.openSharing(1, 'off');
    const times = () =>
      readdirSync(profile.home, { recursive: true }).map((name) => [name, statSync(profile.path(name)).mtimeMs]);
    const settled = async () => {
      const before = JSON.stringify(times());
      await profile.pass(10_000);
      return JSON.stringify(times()) === before;
    };
    await until(settled);
    assert.equal(statSync(out('token')).ino, ino);
    rmSync(out(''), { recursive: true });
    await publishes(session);
  });

  withSocket.it('hands the socket to another window, and leaves the files when the last one closes', async () => {
    const [a] = await open(1);
    const session = await a.signIn('acme', server);
    await publishes(session);
    const others = await profile.openSharing(2, 'off');
    await a.close();
    await publishes(session);
    await profile.pass(4000);
    assert.equal(others.filter(({ lines }) => lines.some((line) => line.includes('serves'))).length, 1);
    for (const window of others) await window.close();
    assert.deepEqual([readdirSync(out('')).sort(), shown()], [['token', 'token.json'], []]);
  });

  withSocket.it('says once that another program has the socket, and takes it when that one is gone', async () => {
    const [a] = await open(2);
    profile.write(out('token'), '');
    const other = createServer((client) => client.destroy()).listen(out('sock'));
    try {
      const session = await a.signIn('acme', server);
      await profile.told('socketInUse');
      other.close();
      await publishes(session);
    } finally {
      other.close();
    }
  });

  it('stays with its account when a second one signs in, and follows "account"', async () => {
    const [a] = await open(1);
    const alice = await a.signIn('acme', server);
    await publishes(alice);
    const bob = await a.signIn('acme', server, { account: 'bob' });
    await profile.pass(1000);
    await publishes(alice);
    a.configure(settings({ ...ALL, account: 'Bob' }));
    await a.sharing.configure('off');
    await publishes(bob);
    await a.sessions.signOut(bob.id);
    await profile.told('publishNoSuchAccount');
    assert.deepEqual(readdirSync(out('')), []);
  });

  it('does not guess between two accounts', async () => {
    const [a] = await open(1, {});
    for (const account of ['alice', 'bob']) await a.signIn('acme', server, { account });
    a.configure(settings(ALL));
    await a.sharing.configure('off');
    await profile.told('publishWhichAccount');
    assert.equal(existsSync(out('')), false);
  });

  it('removes what the settings no longer name', async () => {
    const [a] = await open(1);
    await publishes(await a.signIn('acme', server));
    a.configure(settings({ jsonFile: ALL.jsonFile }));
    await a.sharing.configure('off');
    await until(() => readdirSync(out('')).join() === 'token.json');
  });

  it('names each path that it cannot use, and leaves the files of others also at sign-out', async () => {
    const [a] = await open(2, {
      tokenFile: '~/out/notes',
      jsonFile: '~/.config/github-copilot/a.json',
      socket: 'sock',
    });
    const ofSocket = ALL.socket ? 'pathNotAbsolute' : 'socketUnsupported';
    profile.write(out('notes'), 'one\ntwo\n');
    await profile.told(ofSocket);
    const { id } = await a.signIn('acme', server);
    await until(() => profile.pass(500).then(() => shown().length === 3));
    assert.deepEqual(shown().sort(), ['pathInCopilotFolder', ofSocket, 'publishOverOtherFile'].sort());
    await a.sessions.signOut(id);
    await profile.pass(1000);
    assert.deepEqual([text('notes'), existsSync(profile.path('.config'))], ['one\ntwo\n', false]);
  });

  it('says that Windows has no socket', async () => {
    await open(2, { socket: '~/sock' }, 'win32');
    await profile.told('socketUnsupported');
  });
});
