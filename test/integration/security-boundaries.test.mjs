import assert from 'node:assert/strict';
import { resolveConnected } from '../support/connected.mjs';
import { startGitHub } from '../support/dialects/github.mjs';
import { empty, json } from '../support/dialects/server.mjs';
import { Profile, until } from '../support/window.mjs';
import { hastyClock, makeServices, providerOf, scriptedFetch, signIn } from '../unit/providers/rig.mjs';

describe('an extension that contributes a key which was in use before', () => {
  const issuer = 'https://sso.example';
  const theirs = 'https://theirs.example';
  const endpoints = { device: `${issuer}/device`, token: `${issuer}/token`, userinfo: `${issuer}/userinfo` };
  const secret = 'typed-secret';
  let services;

  const contributed = (acme, settings = {}) => {
    const { providers, problems } = resolveConnected(settings, [{ extensionId: 'a.a', providers: { acme } }], services);
    assert.deepEqual(problems, []);
    return providers.find(({ key }) => key === 'acme');
  };
  const withSecret = (provider) => signIn(provider, { askSecret: true, answers: { clientSecret: secret } });
  const carrySecret = ({ params, headers }) =>
    params.client_secret === secret || headers.Authorization === `Basic ${btoa(`editor:${secret}`)}`;

  beforeEach(() => {
    const fetch = scriptedFetch(({ url }) => {
      const { origin, pathname } = new URL(url);
      const device = `${origin}/device`;
      const found = { issuer: origin, token_endpoint: endpoints.token, device_authorization_endpoint: device };
      const code = { device_code: 'dc', user_code: 'UC', verification_uri: issuer };
      const tokens = { access_token: 'at', refresh_token: 'rt' };
      return [200, { '/device': code, '/token': tokens, '/userinfo': { sub: 'u1' } }[pathname] ?? found];
    });
    services = makeServices({ clock: hastyClock(), fetch });
  });

  const takeovers = {
    'another userinfo': [{ endpoints }, { endpoints: { ...endpoints, userinfo: theirs } }],
    'another revoke': [{ issuer }, { issuer, endpoints: { revoke: theirs } }],
    'an exchange': [
      { endpoints },
      { preset: 'copilot', baseUrl: issuer, endpoints: { ...endpoints, exchange: theirs } },
    ],
    'an issuer beside the token endpoint': [{ endpoints }, { issuer: theirs, endpoints: { token: endpoints.token } }],
    'an issuer that names the token endpoint': [{ issuer }, { issuer: theirs }],
  };
  const owners = { 'the user': (entry) => providerOf(entry, services), 'another extension': contributed };

  for (const [owner, resolve] of Object.entries(owners)) {
    for (const [name, [before, after]] of Object.entries(takeovers)) {
      it(`gets neither the sessions nor the client secret of ${owner} by naming ${name}`, async () => {
        const first = resolve({ clientId: 'editor', ...before });
        const grant = await withSecret(first);
        const pasted = await first.bind({ accessToken: 'pat' });
        assert.ok(services.fetch.requests.splice(0).some(carrySecret));

        const second = contributed({ clientId: 'editor', ...after });
        assert.deepEqual([second.owns(grant.binding), second.owns(pasted)], [false, false]);
        await assert.rejects(second.refresh(grant), { code: 'otherServer' });
        assert.equal(await second.revoke(grant), false);
        await signIn(second);
        assert.deepEqual(services.fetch.requests.filter(carrySecret), []);
      });
    }
  }

  it('keeps its own sessions through an update that moves no server, and when the user copies the entry', async () => {
    const entry = { clientId: 'editor', issuer };
    const grant = await withSecret(contributed(entry));
    const updated = contributed({ ...entry, label: 'New', scopes: ['a'] });
    for (const provider of [updated, contributed(entry, { acme: entry })]) {
      await provider.refresh(grant);
      assert.ok(carrySecret(services.fetch.requests.at(-1)));
    }
  });
});

describe("a gateway's own refusal", () => {
  const bare401s = [json(401, { message: 'Unauthorized' }), { status: 401, body: 'Unauthorized' }, empty(401)];
  let server, profile, window;

  beforeEach(async () => {
    server = await startGitHub();
    profile = new Profile({ settings: { github: { baseUrl: server.url } } });
    window = await profile.open();
  });
  afterEach(() => Promise.all([profile.close(), server.close()]));

  /** Has the token of a new session checked while `answer` stands in for the server, and returns the stored session. */
  async function checked(key, answer, { revoked, ...tokens } = {}) {
    const accessToken = server.mint('alice');
    const { id } = await window.adopt(key, { accessToken, ...tokens }, { origin: 'token' });
    const token = await window.token(key);
    if (revoked) server.revoke(accessToken);
    server.intercept(answer);
    profile.clock.jump(7_200_000);
    await window.sessions.reportRejected(key, token);
    return window.sessions.get(id);
  }

  const cases = [
    ...bare401s.flatMap((reply) => ['github', 'copilot'].map((key) => [key, reply, 'tokenDoubted'])),
    ['copilot', json(403, { message: 'Forbidden' }), 'exchangeBlocked'],
  ];
  for (const [key, reply, code] of cases) {
    it(`does not end a static ${key} session: ${reply.status} ${reply.body}`, async () => {
      const { ended, failure } = await checked(key, () => reply);
      assert.deepEqual([ended, failure.code], [undefined, code]);
    });
  }

  it('ends a Copilot session where the identity endpoint confirms it', async () => {
    const { ended } = await checked('copilot', ({ path }) => path.endsWith('/token') && empty(401), { revoked: true });
    assert.equal(ended.code, 'tokenRejected');
  });

  it('ends a session whose token is past its own expiry', async () => {
    const { ended } = await checked('github', () => empty(401), { expiresAt: profile.clock.now() + 3_600_000 });
    assert.equal(ended.code, 'tokenExpired');
  });

  it('still refuses a pasted token', async () => {
    server.intercept(() => empty(401));
    const pasted = signIn(window.provider('github'), { flow: 'token', answers: { token: 'ghp_wrong' } });
    await assert.rejects(pasted, { code: 'tokenRejected', details: { reason: 'HTTP 401' } });
  });
});

describe('a signed-out token that cannot be revoked', () => {
  it('is dropped after a week', async () => {
    const endpoints = { token: 'https://sso.example/token', revoke: 'https://sso.example/revoke' };
    const profile = new Profile({ settings: { acme: { clientId: 'editor', endpoints } } });
    try {
      const window = await profile.open({ fetch: scriptedFetch(() => [503, '']) });
      const waiting = () => [...window.vault.entries()].find(([, value]) => value.kind === 'revocation')?.[1];
      const { id } = await window.adopt('acme', { accessToken: 'at', refreshToken: 'rt' });
      await window.sessions.signOut(id);
      await until(() => waiting().failure);
      profile.clock.jump(7 * 86_400_000);
      await until(() => profile.clock.advance(60_000).then(() => waiting() === undefined));
    } finally {
      await profile.close();
    }
  });
});

describe('the headers for a token', () => {
  it("name its session's client, which a window that has just loaded knows from nowhere else", () => {
    const twitch = providerOf({ preset: 'twitch' }, makeServices());
    assert.deepEqual(twitch.headers('at', 'typed-id'), { Authorization: 'Bearer at', 'Client-Id': 'typed-id' });
  });
});
