import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { jwtClaims } from '../../../src/oauth/jwt.ts';
import { Choices } from '../../../src/sessions/choices.ts';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { assertPrivate } from '../../support/platform.mjs';
import { SharingProfile } from '../../support/sharing.mjs';
import { until } from '../../support/window.mjs';

describe('what publish serves', () => {
  let server, profile;
  const text = () => (existsSync(profile.path('token')) ? readFileSync(profile.path('token'), 'utf8') : '');
  const published = (account) => until(() => server.checkAccessToken(text().trim()).account === account);

  function open(publish) {
    profile = new SharingProfile({ settings: { acme: server.entry({ publish }) } });
    return profile.openSharing(2, 'off');
  }

  beforeEach(async () => void (server = await startOAuthServer({ idTokenSeconds: 600 })));
  afterEach(() => Promise.all([profile.close(), server.close()]));

  it('is no other account after a sign-out, until the user chooses one or starts afresh', async () => {
    const [window] = await open({ tokenFile: '~/token' });
    const alice = await window.signIn('acme', server);
    await published('alice');
    const bob = await window.signIn('acme', server, { account: 'bob' });
    await window.sessions.signOut(alice.id);
    await profile.told('publishAccountGone');
    assert.equal(text(), '');

    new Choices(window).published.set('acme', 'bob');
    await published('bob');
    await window.sessions.signOut(bob.id);
    await until(() => text() === '');
    await window.signIn('acme', server, { account: 'carol' });
    await published('carol');
  });

  it('is the ID token for idTokenFile, renewed before its own expiry, with no line end', async () => {
    const [window] = await open({ idTokenFile: '~/token' });
    const { id, tokens } = await window.signIn('acme', server);
    await profile.told('noIdToken');
    await window.sessions.refreshNow(id);
    const first = await until(text);
    assert.deepEqual([first, jwtClaims(first).text('sub')], [window.sessions.get(id).tokens.idToken, 'alice']);
    assertPrivate(profile.path('token'));

    await profile.clock.advance(545_000);
    await until(() => text() !== first);
    assert.ok(profile.clock.now() < tokens.expiresAt);
    await window.sessions.signOut(id);
    await until(() => text() === '');
  });
});
