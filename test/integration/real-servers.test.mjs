import assert from 'node:assert/strict';
import { startBetterAuth, startBetterAuthDevicePlugin } from '../support/real-servers/better-auth.mjs';
import { startMcpSdk } from '../support/real-servers/mcp-sdk.mjs';
import { startOidcProvider } from '../support/real-servers/oidc-provider.mjs';
import { Profile, until } from '../support/window.mjs';

const HOUR_MS = 3_600_000;
const byIssuer = ({ issuer }) => ({ issuer });

/** `entry` is all that the user sets, `flow` is what TokenFlow should choose, and `label` names the account. */
const setups = {
  'oidc-provider': { start: startOidcProvider, flow: 'device', label: 'alice' },
  'oidc-provider with no device flow': { start: () => startOidcProvider({ deviceFlow: false }), label: 'alice' },
  'Better Auth': { start: startBetterAuth, label: 'alice' },
  'Better Auth with its device grant': {
    start: () => startBetterAuth({ device: true }),
    flow: 'device',
    label: 'alice',
  },
  'the MCP SDK': { start: startMcpSdk, label: 'Acme' },
  'the MCP SDK, by the address of its protected resource': {
    start: () => startMcpSdk({ strict: true }),
    entry: ({ protectedUrl }) => ({ issuer: protectedUrl }),
    label: 'Acme',
  },
};

describe('servers that others wrote', function () {
  this.timeout(30_000);
  let server, profile, window;

  async function open(start, entry = byIssuer) {
    server = await start();
    profile = new Profile({ settings: { acme: { label: 'Acme', ...entry(server) } } });
    window = await profile.open();
  }

  afterEach(async () => {
    await profile?.close();
    await server?.close();
  });

  /** Signs in as the editor layer does, with a user who approves and is asked nothing. */
  async function signIn(scopes = window.provider('acme').scopes) {
    const provider = window.provider('acme');
    const abort = new AbortController();
    const { promise: pageFailed, reject } = Promise.withResolvers();
    let flow;
    const prompts = {
      showDeviceCode({ userCode }) {
        flow = 'device';
        server.approve(userCode, 'alice').catch(reject);
      },
      showAuthorization({ authorizeUri }) {
        flow = 'authorizationCode';
        server.authorize(authorizeUri, 'alice').then(fetch).catch(reject);
      },
      ask: (question) => assert.fail(`The user was asked for ${question}.`),
    };
    const granted = provider.signIn({ scopes, prompts, signal: abort.signal });
    const grant = await Promise.race([granted, pageFailed]).finally(() => abort.abort());
    return { flow, ...(await window.sessions.adopt(provider, { ...grant, scopes })) };
  }

  const call = (token, url = server.protectedUrl) => fetch(url, { headers: { authorization: `Bearer ${token}` } });
  const statusWith = async (token) => (await call(token)).status;

  /** The token that a consumer gets once the present one has run out. */
  function tokenAnHourLater() {
    profile.clock.jump(HOUR_MS);
    return window.token('acme');
  }

  for (const [name, { start, entry, flow = 'authorizationCode', label }] of Object.entries(setups)) {
    describe(name, () => {
      beforeEach(() => open(start, entry));

      it('signs in with one setting, refreshes, also after a restart, and ends the grant on sign-out', async () => {
        const session = await signIn();
        assert.deepEqual([session.flow, session.account.label], [flow, label]);
        const first = await window.token('acme');
        assert.equal(await statusWith(first), 200);

        const second = await tokenAnHourLater();
        assert.equal(await statusWith(second), 200);
        await window.close();
        window = await profile.open();
        const third = await tokenAnHourLater();
        assert.equal(await statusWith(third), 200);
        assert.equal(new Set([first, second, third]).size, 3);
        assert.equal(await server.liveGrants(), 1);

        await window.sessions.signOut(session.id);
        assert.equal(await window.token('acme'), undefined);
        await until(async () => (await statusWith(third)) === 401 && (await server.liveGrants()) === 0);
        assert.equal(server.registrations().length, 1);
      });

      it('prompts once, and asks the server no more, when the grant is revoked there', async () => {
        const other = await profile.open();
        const { id } = await signIn();
        await until(() => other.token('acme'));
        await server.revokeGrants();

        assert.equal(await tokenAnHourLater(), undefined);
        const asked = server.tokenRequests().length;
        await profile.clock.advance(HOUR_MS);
        assert.deepEqual([await window.token('acme'), await other.token('acme')], [undefined, undefined]);
        assert.deepEqual(
          [...window.ended, ...other.ended].map((session) => session.id),
          [id],
        );
        assert.equal(server.tokenRequests().length, asked);

        await signIn();
        assert.equal(await statusWith(await window.token('acme')), 200);
        assert.equal(server.registrations().length, 1);
      });
    });
  }

  for (const name of ['Better Auth', 'Better Auth with its device grant', 'the MCP SDK']) {
    it(`registers again once ${name} has forgotten the client`, async () => {
      await open(setups[name].start);
      await signIn();
      await server.forgetClients();
      assert.equal(await tokenAnHourLater(), undefined);
      assert.equal(window.ended.length, 1);

      await signIn();
      assert.equal(await statusWith(await tokenAnHourLater()), 200);
      assert.equal(server.registrations().length, 2);
    });
  }

  it('gets tokens for a resource from Better Auth, which must hear of it at registration', async () => {
    const resource = 'https://api.example.test/';
    await open(
      () => startBetterAuth({ resources: [resource], clientRegistrationAllowedResources: [resource] }),
      ({ issuer }) => ({ issuer, resource }),
    );
    await signIn();
    const tokens = [await window.token('acme'), await tokenAnHourLater()];
    assert.notEqual(tokens[0], tokens[1]);
    for (const token of tokens) {
      assert.ok(JSON.parse(Buffer.from(token.split('.')[1], 'base64url')).aud.includes(resource));
    }
  });

  it("signs in with Better Auth's device plugin alone, whose token endpoint takes only JSON", async () => {
    await open(startBetterAuthDevicePlugin, ({ endpoints }) => ({ endpoints, clientId: 'editor' }));
    await signIn();
    await signIn();
    const { user } = await (await call(await window.token('acme'), server.sessionUrl)).json();
    assert.equal(user.name, 'alice');
    assert.equal(server.tokenRequests().filter(({ status }) => status === 415).length, 1);
  });
});
