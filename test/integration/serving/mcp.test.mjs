import assert from 'node:assert/strict';
import { serveOnLoopback } from '../../support/loopback-server.mjs';
import { connectMcpClient } from '../../support/mcp-client.mjs';
import { startMcpServer } from '../../support/mcp-server.mjs';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { ProgramsProfile } from '../../support/programs.mjs';
import { call } from '../../support/relay-rig.mjs';

describe('an MCP server from one line', () => {
  let oauth, mcp, profile, window, others;
  const relayTo = (address) => window.relays.ownAddressOf(window.provider('notes'), address);
  const use = async (client, name) => (await client.callTool({ name })).content[0].text;

  async function connect(entry = { mcp: mcp.url }) {
    window.configure({ notes: entry });
    await profile.signIn(window, 'notes');
    return others[others.push(await connectMcpClient(await relayTo(mcp.url))) - 1];
  }

  /** A server that has the real one's sign-in, and answers a request with a token as `answer` does. */
  async function faultyServer(answer) {
    const server = await serveOnLoopback((request, response) => {
      if (request.headers.authorization) return answer(request, response);
      if (request.method === 'POST')
        return response.writeHead(401, { 'www-authenticate': 'Bearer scope="read"' }).end();
      response.end(JSON.stringify({ resource: address, authorization_servers: [oauth.issuer] }));
    });
    const address = `${server.url}/mcp`;
    others.push(server);
    window.configure({ notes: { mcp: address } });
    await profile.signIn(window, 'notes');
    return relayTo(address);
  }

  beforeEach(async () => {
    others = [];
    oauth = await startOAuthServer({ resourceIndicators: true });
    mcp = await startMcpServer(oauth);
    profile = new ProgramsProfile({ env: { SECRET: oauth.clients.post.clientSecret } });
    profile.user = { showDeviceCode: ({ userCode }) => void oauth.approve(userCode) };
    window = await profile.openServing({ commandLine: false });
  });
  afterEach(() => Promise.all([...others, profile, mcp, oauth].map((part) => part.close())));

  it("registers, asks for the challenge's scopes and the resource, and lasts through an expiry and an outage", async () => {
    const client = await connect();
    assert.equal(await use(client, 'whoami'), 'alice');
    oauth.fault = () => ({ offline: true });
    profile.clock.jump(3_600_000);
    await assert.rejects(use(client, 'whoami'), { code: 503 });
    oauth.fault = undefined;
    await profile.clock.advance(2000);
    assert.equal(await use(client, 'whoami'), 'alice');

    assert.deepEqual(
      oauth.requests('device').map(({ params }) => params.scope),
      ['read offline_access'],
    );
    const requests = ['device', 'poll', 'refresh'].flatMap(oauth.requests);
    assert.deepEqual([...new Set(requests.map(({ params }) => params.resource))], [mcp.url]);
    assert.deepEqual([new Set(mcp.tokens).size, mcp.sessions(), profile.asked], [2, 1, []]);
  });

  it('takes a given issuer and client, or a client with no user, and still names the resource', async () => {
    assert.equal(await use(await connect(oauth.entry({ mcp: mcp.url, scopes: undefined })), 'whoami'), 'alice');
    await window.sessions.signOut(window.sessions.all()[0].id);
    const { clientId } = oauth.clients.post;
    await (await connect({ mcp: mcp.url, clientId, clientSecretEnv: 'SECRET', flow: 'clientCredentials' })).ping();
    assert.deepEqual([oauth.requests('register'), oauth.requests('client').at(-1).params.scope], [[], 'read']);
  });

  it('puts the session aside when the address changes, so that its token reaches no other server', async () => {
    await connect(oauth.entry({ mcp: mcp.url, scopes: undefined }));
    window.configure({ notes: oauth.entry({ mcp: `${mcp.url}-other`, scopes: undefined }) });
    assert.deepEqual([window.sessions.live('notes'), window.sessions.all().length], [[], 1]);
  });

  it('asks once for wider scopes, for all calls that need them, and then finishes those calls', async () => {
    const client = await connect();
    const [{ id }] = window.sessions.all();
    assert.deepEqual(await Promise.all([use(client, 'save'), use(client, 'save')]), ['alice', 'alice']);
    assert.deepEqual(profile.asked, ['widenScopes']);
    assert.deepEqual(oauth.requests('device').at(-1).params.scope.split(' ').sort(), [
      'offline_access',
      'read',
      'write',
    ]);
    assert.deepEqual(
      window.sessions.all().map((session) => session.id),
      [id],
    );
  });

  it('does not ask again after a no, and the other tools go on working', async () => {
    const client = await connect();
    profile.answers.widenScopes = () => {};
    for (let round = 0; round < 2; round++)
      await assert.rejects(use(client, 'save'), /wants scopes that were not granted/);
    assert.deepEqual([await use(client, 'whoami'), profile.asked], ['alice', ['widenScopes']]);
  });

  it('stops asking a server that names new scopes each time', async () => {
    let count = 0;
    const relay = await faultyServer((_request, response) => {
      response.writeHead(403, { 'www-authenticate': `Bearer error="insufficient_scope", scope="s${count++}"` }).end();
    });
    profile.answers.widenScopes = () => {};
    for (let round = 0; round < 6; round++) assert.equal((await call(relay, '/mcp')).status, 502);
    assert.equal(profile.asked.length, 3);
  });

  it('never answers with a 401 or a 403 of the server, and leads a redirect that adds a slash through itself', async () => {
    const relay = await faultyServer(({ url, headers }, response) => {
      response.writeHead(Number(headers['x-status']), { location: `http://${headers.host}${url}/` }).end();
    });
    const answerWith = (status) => call(relay, '/mcp', { headers: { 'x-status': status } });
    for (const status of [401, 403]) assert.equal((await answerWith(status)).json.error.code, 'upstreamRefusesToken');
    assert.equal((await answerWith(307)).headers.location, '/mcp/');
    assert.equal((await call(relay, '/other')).status, 400);
  });

  it('says so where the server asks for no sign-in, or points to no metadata', async () => {
    for (const [code, status, headers] of [
      ['mcpWithoutOAuth', 404],
      ['mcpMetadataMissing', 401, { 'www-authenticate': 'Bearer resource_metadata="/missing"' }],
    ]) {
      others.push(await serveOnLoopback((_request, response) => response.writeHead(status, headers).end()));
      window.configure({ notes: { mcp: `${others.at(-1).url}/mcp` } });
      await assert.rejects(profile.signIn(window, 'notes'), { code });
    }
  });
});
