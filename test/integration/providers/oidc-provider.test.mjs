import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { makeServices, providerOf, signIn } from '../../unit/providers/rig.mjs';

describe('against oidc-provider', () => {
  let server, services, user;
  const provider = (fields) => providerOf(server.entry(fields), services);
  const follow = async ({ authorizeUri }) => (await fetch(await server.authorize(authorizeUri))).text();
  async function restart(options) {
    await server?.close();
    server = await startOAuthServer(options);
  }

  beforeEach(async () => {
    await restart();
    services = makeServices();
    user = { onCode: ({ userCode }) => server.approve(userCode), onPage: follow };
  });
  afterEach(async () => {
    const logged = server.secrets().filter((secret) => services.lines.join().includes(secret));
    await server.close();
    server = undefined;
    assert.deepEqual(logged, []);
  });

  for (const flow of ['device', 'authorizationCode']) {
    for (const kind of ['public', 'post', 'basic', 'registered']) {
      it(`a ${kind} client signs in by ${flow}, refreshes with no discovery, and revokes`, async () => {
        const { clientId, clientSecret } = server.clients[kind] ?? {};
        services.env.SECRET = clientSecret;
        const entry = { flow, clientId, clientSecretEnv: clientSecret && 'SECRET' };
        const done = signIn(provider(entry), user);
        const grant = await done;
        assert.deepEqual([grant.identity, done.asked], [{ id: 'alice', label: 'alice' }, []]);
        assert.deepEqual(grant.tokens.scopes.toSorted(), ['offline_access', 'openid']);
        assert.equal(grant.tokens.expiresAt - grant.tokens.issuedAt, 3_600_000);

        const before = server.requests().length;
        const tokens = await provider(entry).refresh(grant);
        assert.deepEqual(
          server
            .requests()
            .slice(before)
            .map((request) => request.kind),
          ['refresh'],
        );
        assert.notEqual(tokens.refreshToken, grant.tokens.refreshToken);
        assert.equal((await provider(entry).identify(tokens)).id, 'alice');

        assert.equal(await provider(entry).revoke({ ...grant, tokens }), true);
        await assert.rejects(provider(entry).refresh({ ...grant, tokens }), { code: 'grantDead', retryable: false });
        await assert.rejects(provider(entry).identify(tokens), { code: 'tokenRejected' });
      });
    }
  }

  it('endpoints in settings need no discovery', async () => {
    await signIn(provider({ issuer: undefined, endpoints: server.endpoints }), user);
    assert.deepEqual(server.requests('discovery'), []);
  });

  it('a denial and an expired code each have their own error', async () => {
    await assert.rejects(signIn(provider(), { onCode: ({ userCode }) => server.deny(userCode) }), {
      code: 'accessDenied',
    });
    server.options.deviceCodeSeconds = 1;
    await assert.rejects(signIn(provider()), { code: 'codeExpired' });
  });

  it('a wrong client id ends the sign-in, and a typed one is asked for again', async () => {
    await restart({ registration: false });
    await assert.rejects(signIn(provider({ clientId: 'wrong' })), { code: 'invalidClient' });
    const acme = provider({ clientId: undefined });
    await assert.rejects(signIn(acme, { answers: { clientId: 'wrong' } }), { code: 'invalidClient' });
    assert.equal((await signIn(acme, { ...user, answers: { clientId: 'editor' } })).binding.clientId, 'editor');
  });

  it('a client that turns out to need a secret works once it is typed, and a wrong one ends no grant', async () => {
    const { clientId, clientSecret } = server.clients.basic;
    await assert.rejects(signIn(provider({ clientId })), { code: 'invalidClient' });
    const grant = await signIn(provider({ clientId }), { ...user, askSecret: true, answers: { clientSecret } });
    const tokens = await provider({ clientId }).refresh(grant);
    services.stored.clear();
    await assert.rejects(provider({ clientId }).refresh({ ...grant, tokens }), { code: 'invalidClient' });
  });

  it('polling rides out a cut connection and a gateway error', async () => {
    const faults = [{ offline: true }, { reply: { status: 502, body: '<html>Bad Gateway</html>' } }];
    server.fault = ({ kind }) => kind === 'poll' && faults.shift();
    assert.equal((await signIn(provider(), user)).identity.id, 'alice');
    assert.equal(server.requests('poll').length, 3);
  });

  it('a server with no device flow gets the code flow', async () => {
    await restart({ deviceFlow: false });
    assert.deepEqual((await provider().probe()).flows, ['authorizationCode', 'token']);
    await signIn(provider(), user);
    assert.equal(server.requests('code').length, 1);
  });

  describe('registration', () => {
    const acme = (fields) => provider({ clientId: undefined, ...fields });

    it('happens once, and again when the server has dropped the client', async () => {
      const first = await signIn(acme(), user);
      assert.equal((await signIn(acme(), user)).binding.clientId, first.binding.clientId);
      const rejection = { reply: { status: 401, body: { error: 'invalid_client' } } };
      server.fault = ({ kind, params }) =>
        kind === 'device' && params.client_id === first.binding.clientId && rejection;
      assert.notEqual((await signIn(acme(), user)).binding.clientId, first.binding.clientId);
      assert.equal(server.requests('register').length, 2);
    });

    it('leaves a session with the client that issued it, secret and all', async () => {
      await restart({ clientAuthMethods: ['client_secret_basic', 'client_secret_post'] });
      const entry = { flow: 'authorizationCode' };
      const first = await signIn(acme(entry), user);
      await assert.rejects(signIn(acme(entry), { onPage: (_prompt, abort) => abort.abort() }), { code: 'cancelled' });
      assert.notEqual((await signIn(acme(entry), user)).binding.clientId, first.binding.clientId);
      assert.equal(
        server.checkAccessToken((await acme(entry).refresh(first)).accessToken).clientId,
        first.binding.clientId,
      );
    });

    it('gives way to a question where the server wants an initial access token', async () => {
      server.fault = ({ kind }) => kind === 'register' && { reply: { status: 401, body: { error: 'invalid_token' } } };
      assert.equal((await signIn(acme(), { ...user, answers: { clientId: 'editor' } })).binding.clientId, 'editor');
    });
  });

  describe('the code flow', () => {
    const run = (onPage, fields) => signIn(provider({ flow: 'authorizationCode', ...fields }), { onPage });
    const query = ({ authorizeUri }, name) => new URL(authorizeUri).searchParams.get(name);
    const closed = (address) => assert.rejects(fetch(address), (error) => error.cause.code === 'ECONNREFUSED');

    it('ignores stray requests and wrong states, and closes its listener at the end', async () => {
      let callback;
      await run(async (prompt) => {
        callback = query(prompt, 'redirect_uri');
        const strays = ['/favicon.ico', '?code=x&state=wrong', '?error=access_denied', ''];
        const replies = await Promise.all(strays.map((stray) => fetch(new URL(stray, callback))));
        assert.deepEqual(
          replies.map(({ status }) => status),
          [404, 400, 400, 400],
        );
        assert.match(await follow(prompt), /close this tab/);
      });
      assert.equal(new URL(callback).hostname, '127.0.0.1');
      await closed(callback);
    });

    it('finishes with a pasted address, after saying what is wrong with others', async () => {
      const grant = await run(async ({ authorizeUri, paste }) => {
        const address = await server.authorize(authorizeUri);
        assert.equal(paste(authorizeUri).code, 'addressWithoutCode');
        assert.equal(paste(address.replace('state=', 'state=x')).code, 'addressOfOtherSignIn');
        assert.equal(paste(` "${address.slice(0, 50)}\n${address.slice(50)}#" `), undefined);
      });
      assert.equal(grant.identity.id, 'alice');
    });

    it('does not listen for an https redirect address', async () => {
      const redirectUri = 'https://app.example/back';
      await restart({ redirectUris: [redirectUri] });
      await run(
        async ({ authorizeUri, paste, listening }) => {
          assert.equal(listening, false);
          paste(await server.authorize(authorizeUri));
        },
        { redirectUri },
      );
    });

    for (const [name, iss] of [
      ['another issuer', 'iss=https://other.example'],
      ['no issuer', ''],
    ]) {
      it(`does not redeem a code that names ${name}`, async () => {
        const done = run(async ({ authorizeUri, paste }) => {
          paste((await server.authorize(authorizeUri)).replace(/iss=[^&]*/, iss));
        });
        await assert.rejects(done, { code: 'issuerMismatch' });
        assert.deepEqual(server.requests('code'), []);
      });
    }

    it('ends on a denial', async () => {
      const done = run(async ({ authorizeUri }) => fetch(await server.denyAuthorization(authorizeUri)));
      await assert.rejects(done, { code: 'accessDenied' });
    });

    it('escapes what its result page shows', async () => {
      const done = run(async (prompt) => {
        const answer = new URLSearchParams({ error: '<script>', state: query(prompt, 'state'), iss: server.issuer });
        assert.match(await (await fetch(`${query(prompt, 'redirect_uri')}?${answer}`)).text(), /&#60;script&#62;/);
      });
      await assert.rejects(done, { code: 'requestRefused' });
    });

    it('redeems the code again where the first request is lost', async () => {
      const faults = [{ offline: true }];
      server.fault = ({ kind }) => kind === 'code' && faults.shift();
      await run(follow);
      assert.equal(server.requests('code').length, 2);
    });

    it('names a busy port', async () => {
      const squatter = createServer().listen(0, '127.0.0.1');
      await once(squatter, 'listening');
      const { port } = squatter.address();
      const done = run(follow, { redirectUri: `http://127.0.0.1:${port}/callback` }).finally(() => squatter.close());
      await assert.rejects(done, { code: 'portBusy', details: { port, reason: 'EADDRINUSE' } });
    });

    it('times out, and closes its listener', async () => {
      const { clock } = services;
      services.clock = {
        ...clock,
        after: (delayMs, callback) => clock.after(delayMs > 60_000 ? 1 : delayMs, callback),
      };
      let callback;
      await assert.rejects(
        run((prompt) => (callback = query(prompt, 'redirect_uri'))),
        { code: 'authorizationTimeout' },
      );
      await closed(callback);
    });
  });
});
