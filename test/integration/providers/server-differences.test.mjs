import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { networkInterfaces } from 'node:os';
import { jwt } from '../../support/dialects/ledger.mjs';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { makeServices, providerOf, signIn } from '../../unit/providers/rig.mjs';

const API = 'https://api.acme.example/v1';
const FLOWS = ['device', 'authorizationCode'];

describe('oidc-provider, behaving as other servers do', () => {
  let server, services, user;
  const acme = (fields) => providerOf(server.entry(fields), services);
  const asked = () => server.requests().find(({ kind, path }) => kind === 'device' || path === '/auth').params;
  const changeReply = (kinds, change) => {
    server.fault = ({ kind }) =>
      kinds.includes(kind) && { afterwards: ({ reply, status }) => status === 200 && change(reply) };
  };
  const refusal = (status, error, description) => ({
    reply: { status, body: { error, error_description: description } },
  });

  beforeEach(async () => {
    server = await startOAuthServer({ resourceIndicators: true, idTokenSeconds: 600 });
    services = makeServices();
    const onPage = async ({ authorizeUri }) => (await fetch(await server.authorize(authorizeUri))).text();
    user = { onCode: ({ userCode }) => server.approve(userCode), onPage };
  });
  afterEach(() => server.close());

  describe('a resource', () => {
    const scopes = ['openid', 'offline_access', 'read'];
    for (const [flow, entry] of [
      ['device', { params: { resource: API } }],
      ['authorizationCode', { resource: API }],
    ]) {
      it(`is the audience after a sign-in by ${flow} and after a refresh`, async () => {
        const grant = await signIn(acme({ flow, scopes, ...entry }), user);
        const renewed = await acme(entry).refresh(grant);
        assert.deepEqual(
          [grant.tokens, renewed].map(({ accessToken }) => server.audienceOf(accessToken)),
          [API, API],
        );
      });
    }

    it('binds the session, however it is written', async () => {
      const entries = [{}, { resource: API }, { params: { resource: API } }, { resource: `${API}/other` }];
      const owners = (binding) => entries.map((entry) => acme(entry).owns(binding));
      const bindingOf = (entry) => acme(entry).bind({ refreshToken: 'r' });
      assert.deepEqual(owners(await bindingOf({ resource: API })), [false, true, true, false]);
      assert.deepEqual(owners(await bindingOf({})), [true, false, false, false]);
      const ofRelease01 = { ...(await bindingOf({})), resource: undefined };
      assert.deepEqual(owners(ofRelease01), [true, false, true, false]);
    });

    it('is left out of a refresh for a server that takes it only at sign-in', async () => {
      const grant = await signIn(acme({ flow: 'authorizationCode', scopes, resource: API }), user);
      const words = "AADSTS9010010: The resource parameter provided in the request doesn't match the requested scopes.";
      server.fault = ({ params }) => params.resource && refusal(400, 'invalid_target', words);
      assert.ok(server.checkAccessToken((await acme({ resource: API }).refresh(grant)).accessToken).active);
    });
  });

  describe('an API or a document at another address', () => {
    let site, origin, routes;
    beforeEach(async () => {
      site = createServer(({ url }, response) => {
        const [status, body, headers] = routes[url] ?? [404, '<html>Not found</html>'];
        response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));
      }).listen(0, '127.0.0.1');
      await once(site, 'listening');
      origin = `http://127.0.0.1:${site.address().port}`;
    });
    afterEach(() => site.close());
    const about = (resource) => [
      200,
      { resource, authorization_servers: [`${server.issuer}/`], scopes_supported: ['read'] },
    ];
    const api = (fields) => providerOf({ issuer: `${origin}/mcp`, flow: 'authorizationCode', ...fields }, services);
    const SUFFIX = '/.well-known/oauth-protected-resource';

    const places = {
      'its own path': () => [`${origin}/mcp`, { [`${SUFFIX}/mcp`]: about(`${origin}/mcp`) }],
      'the root': () => [origin, { [SUFFIX]: about(origin) }],
      'where its 401 points': () => {
        const challenge = { 'www-authenticate': `Bearer error="invalid_token", resource_metadata="${origin}/about"` };
        return [`${origin}/mcp/`, { '/mcp': [401, '', challenge], '/about': about(`${origin}/mcp/`) }];
      },
    };
    for (const [name, place] of Object.entries(places)) {
      it(`follows an API that describes itself at ${name}, with its resource and scopes`, async () => {
        let resource;
        [resource, routes] = place();
        const grant = await signIn(api(), user);
        assert.equal(asked().scope, 'read offline_access');
        routes = {};
        assert.equal(server.audienceOf((await api().refresh(grant)).accessToken), resource);
      });
    }

    it('asks for no token for an API that claims to be another', async () => {
      routes = { [`${SUFFIX}/mcp`]: about(API) };
      await assert.rejects(signIn(api(), user), { code: 'resourceMismatch' });
      assert.deepEqual(server.requests(), []);
    });

    it('sends no token to the server that an API names later', async () => {
      routes = { [`${SUFFIX}/mcp`]: about(`${origin}/mcp`) };
      const grant = await signIn(api(), user);
      const other = await startOAuthServer();
      routes[`${SUFFIX}/mcp`][1].authorization_servers = [other.issuer];
      const revoked = await api()
        .revoke(grant)
        .finally(() => other.close());
      assert.deepEqual([revoked, other.requests('revoke')], [false, []]);
    });

    it('names the discoveryUrl for a document of another issuer, and then checks that issuer', async () => {
      const path = '/tenant/policy/v2.0/.well-known/openid-configuration';
      routes = { [path]: [200, await (await fetch(`${server.issuer}/.well-known/openid-configuration`)).json()] };
      const error = await signIn(acme({ issuer: `${origin}/tenant/policy/v2.0` })).catch((thrown) => thrown);
      assert.deepEqual([error.code, error.details.document], ['documentOfOtherIssuer', origin + path]);

      const entry = { issuer: undefined, discoveryUrl: origin + path, flow: 'authorizationCode' };
      const grant = await signIn(acme(entry), user);
      assert.equal(grant.identity.label, 'alice');
      assert.ok(server.checkAccessToken((await acme(entry).refresh(grant)).accessToken).active);
      const forge = async ({ authorizeUri, paste }) =>
        paste((await server.authorize(authorizeUri)).replace(/iss=[^&]*/, `iss=${origin}`));
      await assert.rejects(signIn(acme(entry), { onPage: forge }), { code: 'issuerMismatch' });
      await assert.rejects(signIn(acme({ ...entry, discoveryUrl: `${origin}/x` })), { code: 'documentUnusable' });
    });
  });

  describe('an ID token', () => {
    for (const flow of FLOWS) {
      it(`alone needs useIdToken, and then lasts by its own expiry (${flow})`, async () => {
        changeReply(['poll', 'code', 'refresh'], (reply) => delete reply.access_token);
        await assert.rejects(signIn(acme({ flow }), user), { code: 'onlyIdToken' });
        const grant = await signIn(acme({ flow, useIdToken: true }), user);
        const renewed = await acme({ useIdToken: true }).refresh(grant);
        assert.equal(renewed.accessToken, server.requests('refresh')[0].reply.id_token);
        for (const { accessToken, idToken, expiresAt, issuedAt } of [grant.tokens, renewed]) {
          assert.ok(accessToken === idToken && Math.abs(expiresAt - issuedAt - 600_000) <= 1000);
        }
      });
    }

    it('is asked for with a fresh nonce, and refused with another', async () => {
      const entry = { flow: 'authorizationCode' };
      await signIn(acme(entry), user);
      const first = asked().nonce;
      changeReply(['code'], (reply) => (reply.id_token = jwt({ sub: 'alice', nonce: first })));
      await assert.rejects(signIn(acme(entry), user), { code: 'nonceMismatch' });
      assert.match(first, /^[\w-]{43}$/);
    });

    it('gets a nonce in the device flow where the server demands one', async () => {
      server.fault = ({ kind, params }) =>
        kind === 'device' && !params.nonce && refusal(400, 'invalid_request', 'nonce is required');
      assert.equal((await signIn(acme(), user)).identity.id, 'alice');
    });
  });

  it('removes a parameter for null, but never state or PKCE', async () => {
    const params = { prompt: null, nonce: null, state: null, code_challenge: null };
    await signIn(acme({ flow: 'authorizationCode', params }), user);
    assert.deepEqual(
      Object.keys(params).filter((name) => name in asked()),
      ['state', 'code_challenge'],
    );
  });

  for (const flow of FLOWS) {
    it(`joins scopes with commas where the entry says so (${flow})`, async () => {
      const stop = (_prompt, abort) => abort.abort();
      const onPage = ({ authorizeUri }, abort) => fetch(authorizeUri, { redirect: 'manual' }).then(() => abort.abort());
      const entry = { flow, scopes: ['read', 'activity:read'], scopeSeparator: ',' };
      await assert.rejects(signIn(acme(entry), { onCode: stop, onPage }), { code: 'cancelled' });
      assert.equal(asked().scope, 'read,activity:read');
    });

    it(`gives the server's reason for a denial (${flow})`, async () => {
      const reason = 'User is not assigned to the client application.';
      server.fault = ({ kind }) => kind === 'poll' && refusal(400, 'access_denied', reason);
      const onPage = ({ authorizeUri, paste }) => {
        const state = new URL(authorizeUri).searchParams.get('state');
        paste(
          `?${new URLSearchParams({ error: 'access_denied', error_description: reason, state, iss: server.issuer })}`,
        );
      };
      await assert.rejects(signIn(acme({ flow }), { onPage }), {
        code: 'accessDenied',
        details: { reason: `access_denied: ${reason}` },
      });
    });
  }

  it('sends the scopes with a refresh where the server misses them', async () => {
    const grant = await signIn(acme({ flow: 'authorizationCode' }), user);
    const missed = refusal(400, 'invalid_request', 'AADSTS90009: Application is requesting a token for itself.');
    server.fault = ({ params }) => !params.scope && missed;
    assert.ok(server.checkAccessToken((await acme().refresh(grant)).accessToken).active);
  });

  for (const [name, refuses] of [
    ['wants', ({ client_id }) => !client_id],
    ['refuses', ({ client_id }) => client_id],
  ]) {
    it(`signs in with Basic where the server ${name} the client id in the body, and remembers that`, async () => {
      const { clientId, clientSecret } = server.clients.basic;
      services.env.SECRET = clientSecret;
      server.fault = ({ method, kind, params, headers }) =>
        method === 'POST' &&
        kind !== 'page' &&
        (!headers.authorization || refuses(params)) &&
        refusal(401, 'invalid_client');
      const entry = { clientId, clientSecretEnv: 'SECRET' };
      await acme(entry).refresh(await signIn(acme(entry), user));
      assert.deepEqual(
        server.requests('refresh').map(({ status }) => status),
        [200],
      );
    });
  }

  it('sends JSON where a form gets a 415, and remembers that', async () => {
    const forms = [];
    services.fetch = (url, init) => {
      if (!url.endsWith('/token')) return fetch(url, init);
      if (!init.body.startsWith('{')) return (forms.push(url), new Response('', { status: 415 }));
      return fetch(url, { method: 'POST', body: new URLSearchParams(JSON.parse(init.body)) });
    };
    const renewed = await acme().refresh(await signIn(acme(), user));
    assert.deepEqual([server.checkAccessToken(renewed.accessToken).active, forms.length], [true, 1]);
  });

  it('hears the browser on every loopback address that this machine has', async () => {
    const hasIpv6 = Object.values(networkInterfaces())
      .flat()
      .some(({ address }) => address === '::1');
    const hosts = ['127.0.0.1', ...(hasIpv6 ? ['[::1]'] : [])];
    for (const hostname of hosts) {
      const onPage = async ({ authorizeUri }) =>
        fetch(Object.assign(new URL(await server.authorize(authorizeUri)), { hostname }));
      await signIn(acme({ flow: 'authorizationCode', redirectUri: 'http://localhost/callback' }), { onPage });
    }
    assert.equal(server.requests('code').length, hosts.length);
  });

  for (const clientId of ['editor', undefined]) {
    it(`goes on with the code flow when the user leaves the device flow (client: ${clientId ?? 'registered'})`, async () => {
      const grant = await signIn(acme({ clientId, flow: 'device' }), {
        ...user,
        onCode: ({ useCodeFlow }) => useCodeFlow(),
      });
      assert.deepEqual([grant.identity.id, server.requests('code').length, server.requests('poll')], ['alice', 1, []]);
    });
  }

  it('offers no code flow where the server has none', async () => {
    const { device, token } = server.endpoints;
    const onCode = ({ useCodeFlow, userCode }) => (assert.equal(useCodeFlow, undefined), server.approve(userCode));
    assert.equal(
      (await signIn(acme({ issuer: undefined, endpoints: { device, token } }), { onCode })).origin,
      'signIn',
    );
  });
});
