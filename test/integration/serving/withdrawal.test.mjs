import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { Choices } from '../../../src/sessions/choices.ts';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { askSocket, SharingProfile } from '../../support/sharing.mjs';
import { until } from '../../support/window.mjs';

const SOCKET = process.platform === 'win32' ? {} : { socket: '~/out/sock' };
const PUBLISH = { tokenFile: '~/out/token', jsonFile: '~/out/json', ...SOCKET };
const FILES = ['hosts', 'json', 'token'];
const HOUR_MS = 3_600_000;

describe('the copies of a token in published files, the socket and a hostsFile', () => {
  let server, profile;

  beforeEach(async () => void (server = await startOAuthServer()));
  afterEach(async () => {
    await profile.close();
    await server.close();
    assert.deepEqual(profile.shown, []);
  });

  const out = (name) => profile.path('out', name);
  const text = (name) => (existsSync(out(name)) ? readFileSync(out(name), 'utf8') : '');
  const soon = (condition) => until(() => profile.pass(2000).then(condition), 40_000);
  const inFiles = (token) => FILES.every((name) => text(name).includes(token));
  const hold = (token) =>
    soon(async () => inFiles(token) && (!SOCKET.socket || (await askSocket(out('sock'))) === token));
  const accessToken = (window, { id }) => window.sessions.get(id).tokens.accessToken;

  async function areWithdrawn() {
    await soon(() => readdirSync(out('')).length === 0);
    await profile.pass(5000);
    assert.deepEqual(readdirSync(out('')), []);
  }

  function open(fields) {
    const entry = server.entry({ publish: PUBLISH, hostsFile: '~/out/hosts', ...fields });
    profile = new SharingProfile({ settings: { acme: entry } });
    return profile.openSharing(2, 'off');
  }

  /** Alice's token is published, and Bob is signed in too. */
  async function twoAccounts(fields) {
    const [window] = await open(fields);
    const alice = await window.signIn('acme', server);
    await hold(alice.tokens.accessToken);
    return { window, alice, bob: await window.signIn('acme', server, { account: 'bob' }) };
  }

  function failRefresh({ tokens }, reply) {
    server.fault = ({ params }) => (params?.refresh_token === tokens.refreshToken ? { reply } : undefined);
    profile.clock.jump(HOUR_MS);
  }

  for (const [how, account] of [['was first'], ['is named', 'alice']]) {
    it(`go while the account that ${how} is refused, give way to no other, and return with it`, async () => {
      const { window, alice } = await twoAccounts({ publish: { ...PUBLISH, account } });
      failRefresh(alice, { status: 400, body: '' });
      await areWithdrawn();
      assert.ok(window.sessions.get(alice.id).refused);
      server.fault = undefined;
      await window.sessions.refreshNow(alice.id);
      await hold(accessToken(window, alice));
      assert.equal(server.checkAccessToken(text('token').trim()).account, 'alice');
    });
  }

  it('go when the session ends, return at its next sign-in, and pass to no other account at sign-out', async () => {
    const { window, alice } = await twoAccounts();
    server.revokeGrant('alice');
    await window.sessions.refreshNow(alice.id);
    await areWithdrawn();
    const again = await window.signIn('acme', server);
    await hold(again.tokens.accessToken);
    await window.sessions.signOut(again.id);
    await areWithdrawn();
    assert.deepEqual(profile.shown.splice(0).map(({ code }) => code), ['publishAccountGone']);
  });

  it('leave a hostsFile to another account only once the user has chosen it', async () => {
    const [window] = await open({ publish: undefined });
    const alice = await window.signIn('acme', server);
    await soon(() => text('hosts').includes(alice.tokens.accessToken));
    const bob = await window.signIn('acme', server, { account: 'bob' });
    await window.sessions.signOut(alice.id);
    await areWithdrawn();
    new Choices(window).published.set('acme', bob.account.id);
    await soon(() => text('hosts').includes(bob.tokens.accessToken));
  });

  it('go when a token with no refresh token expires', async () => {
    const [window] = await open();
    const { access_token: token } = await server.issueTokens('alice');
    await window.adopt('acme', { accessToken: token, expiresAt: profile.clock.now() + 60_000 });
    await hold(token);
    await profile.clock.advance(60_000);
    await areWithdrawn();
  });

  it('stay in the files during an outage, while the socket serves no expired token', async () => {
    const { window, alice } = await twoAccounts();
    failRefresh(alice, { status: 503, body: 'Service Unavailable' });
    await soon(() => window.sessions.get(alice.id).failure?.count >= 5);
    assert.ok(inFiles(alice.tokens.accessToken));
    if (SOCKET.socket) assert.equal(await askSocket(out('sock')), 503);
  });

  it('stay in a hostsFile that another window has no provider for, until they expire', async () => {
    const [a, b] = await open({ publish: undefined });
    b.configure({ other: server.entry({ hostsFile: '~/out/hosts' }) });
    await b.sharing.configure('off');
    const { tokens } = await a.signIn('acme', server);
    await soon(() => text('hosts').includes(tokens.accessToken));
    await profile.pass(3000);
    assert.equal(a.lines.filter((line) => line.includes('wrote session')).length, 1);
    await a.close();
    profile.clock.jump(HOUR_MS);
    await b.sharing.configure('off');
    await areWithdrawn();
  });

  it('go when the settings no longer name them', async () => {
    const [window, other] = await open();
    await hold((await window.signIn('acme', server)).tokens.accessToken);
    for (const one of [window, other]) one.configure({ acme: server.entry() });
    await Promise.all([window, other].map(({ sharing }) => sharing.configure('off')));
    await areWithdrawn();
  });

  it('are of the ID token with "useIdToken", also after a refresh', async () => {
    const [window] = await open({ useIdToken: true });
    const { id } = await window.signIn('acme', server);
    await window.sessions.refreshNow(id);
    const { id_token: idToken } = server.requests().findLast(({ kind }) => kind === 'refresh').reply;
    await hold(idToken);
    assert.deepEqual(
      window.sessions.all().map(({ origin }) => origin),
      ['signIn'],
    );
  });
});
