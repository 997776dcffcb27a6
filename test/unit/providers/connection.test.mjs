import assert from 'node:assert/strict';
import { hastyClock, makeServices, providerOf, scriptedFetch, signIn } from './rig.mjs';

const issuer = 'https://sso.example';
const endpoints = Object.fromEntries(
  ['device', 'token', 'userinfo', 'revoke'].map((name) => [name, `${issuer}/${name}`]),
);
const jwt = (claims) => `e30.${Buffer.from(JSON.stringify(claims)).toString('base64url')}.x`;

function rig(answers = {}, env = {}) {
  const all = {
    '/.well-known/openid-configuration': [200, { issuer }],
    '/device': [200, { device_code: 'dc', user_code: 'UC', verification_uri: issuer }],
    '/token': [200, { access_token: 'at', refresh_token: 'rt' }],
    '/userinfo': [200, { sub: 'u1', email: 'from@userinfo' }],
    '/revoke': [200, ''],
    ...answers,
  };
  const fetch = scriptedFetch((request) => {
    const answer = all[new URL(request.url).pathname];
    return typeof answer === 'function' ? answer(request) : answer;
  });
  const services = makeServices({ clock: hastyClock(), fetch, env });
  const provider = (entry) => providerOf({ clientId: 'editor', endpoints, ...entry }, services);
  return { provider, services, answers: all, sent: fetch.requests };
}

describe('the owner of a grant', () => {
  const claims = { iss: issuer, aud: ['editor'], sub: 'u1', email: 'from@id-token' };
  const cases = {
    'comes from the ID token': [claims, { id: 'u1', label: 'from@id-token' }],
    'ignores an ID token of another issuer': [
      { ...claims, iss: 'https://b.example' },
      { id: 'u1', label: 'from@userinfo' },
    ],
    'ignores an ID token for another client': [
      { ...claims, aud: 'other' },
      { id: 'u1', label: 'from@userinfo' },
    ],
    'is named by userinfo where the ID token has no name': [
      { ...claims, email: null },
      { id: 'u1', label: 'from@userinfo' },
    ],
    'ignores userinfo about another subject': [
      { ...claims, sub: 'u2', email: null },
      { id: 'u2', label: 'u2' },
    ],
  };
  for (const [name, [idClaims, identity]] of Object.entries(cases)) {
    it(name, async () => {
      const { provider } = rig({ '/token': [200, { access_token: 'at', id_token: jwt(idClaims) }] });
      assert.deepEqual((await signIn(provider({ issuer }))).identity, identity);
    });
  }

  it('is unknown after two failed lookups, and the tokens are kept', async () => {
    const { provider, sent } = rig({ '/userinfo': [500, ''] });
    const { identity, tokens } = await signIn(provider());
    assert.deepEqual([identity, tokens.refreshToken], ['unknown', 'rt']);
    assert.equal(sent.filter(({ url }) => url === endpoints.userinfo).length, 2);
  });

  it('is anonymous, with no question, where the token may not ask', async () => {
    const done = signIn(rig({ '/userinfo': [403, { error: 'insufficient_scope' }] }).provider());
    assert.deepEqual([(await done).identity, done.asked], ['anonymous', []]);
  });
});

describe('a static token', () => {
  it('is taken from the environment with no question, cleaned, checked, and never revoked', async () => {
    const { provider, sent } = rig({}, { KEY: ' key-1\n' });
    const acme = provider({ tokenEnv: 'KEY' });
    const done = signIn(acme);
    const grant = await done;
    assert.deepEqual([grant.origin, grant.binding, done.asked], ['env', { endpoint: endpoints.userinfo }, []]);
    assert.equal(await acme.revoke(grant), false);
    assert.deepEqual(
      sent.map(({ headers }) => headers.Authorization),
      ['Bearer key-1'],
    );
  });

  it('is passed over where the entry names another flow, or the user wants to paste one', async () => {
    const { provider } = rig({}, { KEY: 'key-1' });
    assert.equal((await signIn(provider({ tokenEnv: 'KEY', flow: 'device' }))).origin, 'signIn');
    const pasted = await signIn(provider({ tokenEnv: 'KEY' }), { flow: 'token', answers: { token: 'key-2' } });
    assert.deepEqual([pasted.origin, pasted.tokens.accessToken], ['token', 'key-2']);
  });

  it('is refused where the provider rejects it, without an echo', async () => {
    const { provider } = rig({ '/userinfo': [401, { message: 'No key-2' }] });
    const details = { reason: 'HTTP 401: No ***' };
    await assert.rejects(signIn(provider({ flow: 'token' }), { answers: { token: 'key-2' } }), {
      code: 'tokenRejected',
      details,
    });
  });

  it('ends with cancelled where the question is dismissed', async () => {
    await assert.rejects(signIn(rig().provider({ flow: 'token' })), { code: 'cancelled' });
  });
});

describe('a binding', () => {
  const elsewhere = { ...endpoints, token: 'https://b.example/token' };

  it('keeps tokens from going anywhere new, and holds again when settings change back', async () => {
    const { provider, sent } = rig();
    const grant = await signIn(provider());
    sent.length = 0;
    for (const changed of [provider({ clientId: 'other' }), provider({ endpoints: elsewhere })]) {
      assert.equal(changed.owns(grant.binding), false);
      await assert.rejects(changed.refresh(grant), { code: 'otherServer' });
      assert.equal(await changed.revoke(grant), false);
    }
    assert.deepEqual(sent, []);
    assert.equal(provider({ label: 'New name' }).owns(grant.binding), true);
  });

  it('lets the caller stop a refresh just before it leaves', async () => {
    const { provider, sent } = rig();
    const grant = await signIn(provider());
    sent.length = 0;
    const lost = new Error('lock lost');
    await assert.rejects(
      provider().refresh(grant, { beforeSend: () => assert.fail(lost) }),
      lost,
    );
    assert.deepEqual(sent, []);
  });
});

describe('a typed client', () => {
  const typed = { askSecret: true, answers: { clientId: 'typed', clientSecret: 'typed-secret' } };

  it('is asked for once', async () => {
    const { provider, sent } = rig();
    assert.equal(await provider({ clientId: undefined }).hasClient(), false);
    await signIn(provider({ clientId: undefined }), typed);
    assert.equal(await provider({ clientId: undefined }).hasClient(), true);
    const again = signIn(provider({ clientId: undefined }));
    await again;
    assert.deepEqual([again.asked, sent.at(-2).params.client_secret], [[], 'typed-secret']);
  });

  const changes = {
    'client id': { clientId: 'other' },
    'token endpoint': { endpoints: { ...endpoints, token: 'https://b.example/token' } },
    'device endpoint': { endpoints: { ...endpoints, device: 'https://b.example/device' } },
  };
  for (const [name, change] of Object.entries(changes)) {
    it(`does not send its secret to another ${name}`, async () => {
      const { provider, sent } = rig();
      await signIn(provider(), typed);
      assert.match(JSON.stringify(sent.splice(0)), /typed-secret/);
      await signIn(provider(change));
      assert.doesNotMatch(JSON.stringify(sent), /typed-secret|Basic/);
    });
  }

  it('keeps its good secret when a wrong one is typed later', async () => {
    const { provider, answers, sent } = rig();
    const grant = await signIn(provider(), typed);
    answers['/device'] = [401, { error: 'invalid_client' }];
    await assert.rejects(signIn(provider(), { askSecret: true, answers: { clientSecret: 'typo' } }), {
      code: 'invalidClient',
    });
    await provider().refresh(grant);
    assert.equal(sent.at(-1).params.client_secret, 'typed-secret');
  });

  it('does not cost the grant where it cannot be stored', async () => {
    const { provider, services } = rig();
    services.clients.set = () => Promise.reject(new Error('no keyring'));
    assert.equal((await signIn(provider(), typed)).tokens.accessToken, 'at');
  });

  it('sends the secret the other way where the first is rejected, and remembers that', async () => {
    const basicOnly =
      (answer) =>
      ({ headers }) =>
        headers.Authorization ? answer : [401, { error: 'invalid_client' }];
    const { provider, answers, sent } = rig();
    for (const path of ['/device', '/token']) answers[path] = basicOnly(answers[path]);
    const grant = await signIn(provider(), typed);
    sent.length = 0;
    await provider().refresh(grant);
    assert.deepEqual(
      sent.map(({ headers }) => headers.Authorization),
      [`Basic ${btoa('editor:typed-secret')}`],
    );
  });
});

describe('revocation', () => {
  const revoke = async (answer) => {
    const acme = rig({ '/revoke': answer }).provider();
    return acme.revoke(await signIn(acme));
  };

  it('counts a token that is dead already as revoked', async () => {
    assert.equal(await revoke([400, { error: 'invalid_token' }]), true);
  });

  it('gives up on a kind of token that the server does not revoke', async () => {
    assert.equal(await revoke([400, { error: 'unsupported_token_type' }]), false);
  });

  it('does not take a portal’s 200 for the server’s', async () => {
    await assert.rejects(revoke([200, '<html><title>Wi-Fi</title>']), { code: 'foreignReply', retryable: true });
  });
});
