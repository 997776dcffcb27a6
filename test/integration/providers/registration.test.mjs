import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { makeServices, providerOf, signIn } from '../../unit/providers/rig.mjs';

const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';

describe('dynamic registration at oidc-provider', () => {
  let server, services, user;
  const acme = (fields) => providerOf({ issuer: server.issuer, ...fields }, services);
  const byCode = { flow: 'authorizationCode' };
  const registered = () =>
    server
      .requests('register')
      .filter(({ status }) => status === 201)
      .map(({ params }) => params);
  const refuse = (objects, description, status = 400) => {
    const body = { error: 'invalid_client_metadata', error_description: description };
    server.fault = ({ kind, params }) => kind === 'register' && objects(params) && { reply: { status, body } };
  };
  const changeReply = (wanted, change) => {
    server.fault = ({ kind }) => kind === wanted && { afterwards: ({ reply }) => change(reply) };
  };

  beforeEach(async () => {
    server = await startOAuthServer();
    services = makeServices();
    const onPage = async ({ authorizeUri }) => (await fetch(await server.authorize(authorizeUri))).text();
    user = { onCode: ({ userCode }) => server.approve(userCode), onPage };
  });
  afterEach(() => server.close());

  it('works with the issuer alone, and sends no empty field', async () => {
    const grant = await signIn(acme(), user);
    assert.deepEqual([grant.identity.label, grant.tokens.scopes], ['alice', ['openid', 'profile', 'offline_access']]);
    assert.ok(server.checkAccessToken((await acme().refresh(grant)).accessToken).active);
    assert.deepEqual(
      Object.values(server.requests('register')[0].params).filter(({ length }) => length === 0),
      [],
    );
  });

  it('registers the scopes, and registers again only for more', async () => {
    for (const scopes of [['openid', 'read'], ['openid'], ['openid', 'write']]) {
      assert.deepEqual((await signIn(acme(byCode), { ...user, scopes })).tokens.scopes, scopes);
    }
    assert.deepEqual(
      registered().map(({ scope }) => scope),
      ['openid read', 'openid read write'],
    );
  });

  it('asks, of the scopes that it chose itself, only for those that were registered', async () => {
    changeReply('register', (reply) => (reply.scope = 'openid'));
    for (let count = 0; count < 2; count++)
      assert.deepEqual((await signIn(acme(byCode), user)).tokens.scopes, ['openid']);
    assert.equal(registered().length, 1);
  });

  it('takes the resource and the scopes of a server that is its own API', async () => {
    const body = { resource: server.issuer, authorization_servers: [server.issuer], scopes_supported: ['read'] };
    server.fault = ({ path }) => path === '/.well-known/oauth-protected-resource' && { reply: { body } };
    await signIn(acme(), user);
    const { scope, resource } = server.requests('device')[0].params;
    assert.deepEqual([scope, resource], ['read offline_access', server.issuer]);
  });

  it('finds the server at the root of an API that only asks for a token', async () => {
    server.fault = ({ path }) =>
      path === '/mcp' && { reply: { status: 401, headers: { 'www-authenticate': 'Bearer' } } };
    assert.equal((await signIn(acme({ ...byCode, issuer: `${server.issuer}/mcp` }), user)).identity.id, 'alice');
  });

  it('registers the port that it listens on, keeps to it, and registers again where it is taken', async () => {
    for (let count = 0; count < 2; count++) await signIn(acme(byCode), user);
    const squatter = createServer().listen(new URL(registered()[0].redirect_uris[0]).port, '127.0.0.1');
    await once(squatter, 'listening');
    await signIn(acme(byCode), user).finally(() => squatter.close());
    const [first, second] = registered().map(({ redirect_uris }) => redirect_uris[0]);
    const used = server
      .requests('code')
      .filter(({ status }) => status === 200)
      .map(({ params }) => params.redirect_uri);
    assert.deepEqual([used, registered().length], [[first, first, second], 2]);
  });

  const objections = {
    'any scope': [({ scope }) => scope, 'scope is not allowed', ({ scope }) => scope === undefined],
    'any scope, with no reason': [({ scope }) => scope, undefined, ({ scope }) => scope === undefined],
    'the refresh grant': [
      ({ grant_types }) => grant_types.includes('refresh_token'),
      'unsupported grant type',
      ({ scope }) => scope !== undefined,
    ],
    'an IP address': [
      ({ redirect_uris }) => !redirect_uris[0].includes('localhost'),
      'redirect_uris must use localhost',
      ({ scope }) => scope !== undefined,
    ],
    'a port': [
      ({ redirect_uris }) => new URL(redirect_uris[0]).port,
      'a redirect_uri must have no port',
      ({ scope }) => scope !== undefined,
    ],
    'a public client': [
      ({ token_endpoint_auth_method }) => token_endpoint_auth_method === 'none',
      'token_endpoint_auth_method is not supported',
      ({ token_endpoint_auth_method }) => token_endpoint_auth_method === 'client_secret_basic',
    ],
  };
  for (const [name, [objects, description, isRight]] of Object.entries(objections)) {
    it(`gives way where the server refuses ${name}, once for all sign-ins`, async () => {
      refuse(objects, description);
      for (let count = 0; count < 2; count++) assert.equal((await signIn(acme(byCode), user)).identity.id, 'alice');
      assert.deepEqual(registered().map(isRight), [true]);
    });
  }

  it('registers for the device flow alone where the code flow is not allowed', async () => {
    refuse(({ redirect_uris }) => redirect_uris, 'redirect_uris are not allowed');
    assert.equal((await signIn(acme(), user)).identity.id, 'alice');
    assert.deepEqual(registered()[0].grant_types, [DEVICE_GRANT, 'refresh_token']);
  });

  it('turns to the code flow where the device grant is refused', async () => {
    refuse(({ grant_types }) => grant_types.includes(DEVICE_GRANT));
    const done = signIn(acme(), user);
    await done;
    assert.deepEqual([done.asked, server.requests('code').length], [[], 1]);
  });

  it('turns to the code flow where the device grant is dropped in silence', async () => {
    changeReply('register', (reply) => (reply.grant_types = ['authorization_code']));
    await signIn(acme(), user);
    assert.deepEqual([server.requests('device').length, server.requests('code').length], [0, 1]);
  });

  it('sends the secret that came with a public client only where the server asks for it', async () => {
    changeReply('register', (reply) => (reply.client_secret = 'unasked'));
    const grant = await signIn(acme(byCode), user);
    const answer = ({ authorization }) => (authorization ? {} : { status: 401, body: { error: 'invalid_client' } });
    server.fault = ({ kind, headers }) => kind === 'revoke' && { reply: answer(headers) };
    assert.deepEqual([server.requests('code').length, await acme(byCode).revoke(grant)], [1, true]);
  });

  it('asks for the refresh grant although the metadata leaves it out', async () => {
    changeReply('discovery', (reply) => (reply.grant_types_supported = ['authorization_code']));
    assert.equal(typeof (await signIn(acme(byCode), user)).tokens.refreshToken, 'string');
  });

  it("gives the server's reason when it has to ask for a client id", async () => {
    refuse(() => true, 'ask your administrator', 403);
    let why;
    const prompts = { ask: async (_question, error) => void (why = error) };
    const { signal } = new AbortController();
    await assert.rejects(acme().signIn({ scopes: [], prompts, signal }), { code: 'cancelled' });
    assert.deepEqual(why.details, { reason: 'invalid_client_metadata: ask your administrator' });
  });

  for (const entry of [{}, byCode]) {
    it(`ends a session whose client is gone, and registers again (${entry.flow ?? 'device'})`, async () => {
      const grant = await signIn(acme(entry), user);
      server.forgetClients();
      await assert.rejects(acme(entry).refresh(grant), { code: 'clientGone' });
      const before = server.requests().length;
      await signIn(acme(entry), user);
      assert.deepEqual(
        server
          .requests()
          .slice(before)
          .filter(({ params }) => params.client_id === grant.binding.clientId),
        [],
      );
    });
  }

  it('opens no browser for a client that the server dropped while nobody was signed in', async () => {
    const first = await signIn(acme(byCode), user);
    server.forgetClients();
    assert.notEqual((await signIn(acme(byCode), user)).binding.clientId, first.binding.clientId);
  });
});
