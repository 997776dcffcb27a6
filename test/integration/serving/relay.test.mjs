import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { posix } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { freePort, serveOnLoopback } from '../../support/loopback-server.mjs';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { ProgramsProfile } from '../../support/programs.mjs';
import { startProxy } from '../../support/proxy.mjs';
import { call, openRequest, startUpstream } from '../../support/relay-rig.mjs';
import { startTlsServer } from '../../support/tls.mjs';
import { until } from '../../support/window.mjs';

const MIB = 1024 * 1024;
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

describe('the relay', () => {
  let server, upstream, profile, window, relay, others;
  const openWindow = () => profile.openServing({ commandLine: false });
  const addressIn = (each) => each.relays.addressOf(each.provider('acme'));
  const revokeToken = async () => server.revokeAccessToken(await window.token('acme'));

  function configure(fields, relayFields) {
    profile.settings = { acme: server.entry({ relay: { upstream: `${upstream.url}/v1`, ...relayFields }, ...fields }) };
    for (const each of profile.windows) each.configure(profile.settings);
  }

  beforeEach(async () => {
    others = [];
    server = await startOAuthServer();
    upstream = await startUpstream(server);
    profile = new ProgramsProfile({ env: { SECRET: server.clients.basic.clientSecret } });
    configure();
    window = await openWindow();
    await window.signIn('acme', server);
    relay = await addressIn(window);
  });
  afterEach(() => Promise.all([profile, upstream, server, ...others].map((part) => part.close())));

  it('takes its key in each of three headers, and forwards the token in its place', async () => {
    for (const name of ['authorization', 'x-api-key', 'api-key']) {
      const key = name === 'authorization' ? `bearer ${relay.key}` : relay.key;
      const headers = { authorization: 'Bearer other', [name]: key, 'x-copy': `a ${relay.key}`, 'x-own': 'kept' };
      assert.equal((await call(relay, '/a%2Fb?x=1&y=../z', { headers })).json.account, 'alice');
      const seen = upstream.requests.at(-1);
      assert.deepEqual(
        [seen.url, seen.headers['x-own'], seen.headers.host],
        ['/v1/a%2Fb?x=1&y=../z', 'kept', new URL(upstream.url).host],
      );
    }
    await call(relay, '/');
    assert.equal(upstream.requests.at(-1).url, '/v1');
    assert.ok(!JSON.stringify([upstream.requests, window.lines]).includes(relay.key));
  });

  it('refuses a missing or wrong key, a foreign Host, any Origin, TRACE, and its key in the address', async () => {
    for (const [status, path, options] of [
      [401, '/', { headers: { authorization: undefined } }],
      [401, '/', { headers: { authorization: `Bearer ${relay.key.slice(0, -1)}` } }],
      [401, '/', { headers: { authorization: `Bearer ${await window.token('acme')}` } }],
      [403, '/', { headers: { host: 'rebound.example' } }],
      [403, '/', { headers: { host: '127.0.0.1.rebound.example' } }],
      [403, '/', { headers: { origin: relay.url } }],
      [403, '/', { headers: { origin: '' } }],
      [405, '/', { method: 'TRACE' }],
      [400, `/?key=${relay.key}`],
      [400, `${upstream.url}/v1/a`],
    ]) {
      const reply = await call(relay, path, options);
      assert.deepEqual(
        [reply.status, reply.json.error.type, reply.headers['www-authenticate']],
        [status, 'tokenflow', undefined],
      );
    }
    assert.deepEqual(upstream.requests, []);
  });

  it("gets the token nowhere but under the upstream's prefix, whatever the path and the headers", async () => {
    const pieces = [
      '/',
      '/',
      '//',
      '\\',
      '..',
      '..',
      '.',
      '%2e',
      '%2E',
      '%252e',
      '%25252e',
      '%2f',
      '%5c',
      '%255c',
      ';',
      ';a',
      '%3b',
      '%00',
      '%20',
      '%09',
      '?',
      '#',
      '%3f',
      '@',
      'a',
      'admin',
      '%',
      '%c0%ae',
      '%u002e',
      '%ef%bc%8e',
      '%e2%80%a5',
      '%2%65',
      'http:',
    ];
    const paths = fc.array(fc.constantFrom(...pieces), { maxLength: 7 }).map((parts) => `/${parts.join('')}`);
    const reroutes = ['x-forwarded-host', 'X-Original-URL', 'x_rewrite_url', 'forwarded', 'x-http-method-override'];
    const headerSets = fc.dictionary(
      fc.constantFrom(...reroutes, 'connection', 'upgrade'),
      fc.constantFrom('/admin', 'host, authorization'),
    );
    /** As the most careless chain of servers would read it. */
    const readings = (url) => {
      const all = [url.split('?')[0]];
      for (let round = 0; round < 4; round++)
        all.push(
          Buffer.from(unescape(all.at(-1)), 'latin1')
            .toString()
            .normalize('NFKC'),
        );
      const lax = (path) =>
        path
          .replaceAll('\\', '/')
          .replace(/[?#\0].*/s, '')
          .replace(/;[^/]*|\s/g, '');
      return all.flatMap((path) => [posix.normalize(lax(path)), new URL(`http://host${path}`).pathname]);
    };
    const statuses = new Set();
    const property = fc.asyncProperty(paths, headerSets, async (path, headers) => {
      statuses.add((await call(relay, path, { headers })).status);
      for (const { url, active, headers: seen } of upstream.requests.splice(0)) {
        for (const reading of readings(url)) assert.match(reading, /^\/v1(\/|$)/);
        assert.deepEqual([active, seen.host], [true, new URL(upstream.url).host]);
        assert.deepEqual(
          reroutes.filter((name) => name.toLowerCase() in seen),
          [],
        );
      }
    });
    await fc.assert(property, {
      seed: 14,
      numRuns: 1500,
      examples: [
        ['/../admin', {}],
        ['/..;/admin', {}],
        ['/%252e%252e/admin', {}],
      ],
    });
    assert.deepEqual([...statuses].sort(), [200, 400]);
  });

  it('returns redirects and follows none; one under the prefix leads back to the relay', async () => {
    for (const [location, returned = location] of [
      [`${upstream.url}/admin`],
      ['https://other.example/'],
      ['/v1/b?c', '/b?c'],
    ]) {
      upstream.handle = (_request, response) => response.writeHead(307, { location }).end();
      const { status, headers } = await call(relay, '/a');
      assert.deepEqual([status, headers.location], [307, returned]);
    }
    assert.equal(upstream.requests.length, 3);
  });

  it('streams both ways, each piece before the next exists', async () => {
    upstream.handle = (request, response) => {
      response.flushHeaders();
      request.pipe(response);
    };
    const { outgoing, reply } = openRequest(relay, '/', { method: 'POST' });
    outgoing.write('first');
    const response = (await reply).setEncoding('utf8');
    assert.deepEqual(await once(response, 'data'), ['first']);
    // No limit of the relay's own, on TokenFlow's clock, ends a quiet stream.
    await profile.clock.advance(600_000);
    outgoing.end('second');
    assert.equal(await text(response), 'second');
  });

  it('holds a sender back while the other end does not read, in both directions', async () => {
    const chunk = Buffer.alloc(MIB);
    async function sentUntilBlocked(stream) {
      for (let sent = 1; sent < 200; sent++) {
        if (!stream.write(chunk) && !(await Promise.race([once(stream, 'drain'), sleep(300)]))) return sent;
      }
      return Infinity;
    }
    const downwards = Promise.withResolvers();
    upstream.handle = (_request, response) => downwards.resolve(sentUntilBlocked(response));
    const { outgoing, reply } = openRequest(relay, '/', { method: 'POST' });
    const sent = await Promise.all([sentUntilBlocked(outgoing), downwards.promise, reply]);
    assert.ok(sent[0] < 200 && sent[1] < 200, String(sent));
    outgoing.destroy();
  });

  it('changes no byte of a large body, in either direction, with a slow reader at each end, also over TLS', async () => {
    const body = randomBytes(24 * MIB);
    const slowHash = async (stream) => {
      const hash = createHash('sha256');
      let count = 0;
      for await (const chunk of stream) if (hash.update(chunk) && ++count % 40 === 0) await sleep(10);
      return hash.digest('hex');
    };
    const pieces = function* () {
      for (let at = 0, size = 1; at < body.length; at += size, size = ((size * 7919) % 150_001) + 1)
        yield body.subarray(at, at + size);
    };
    upstream.handle = async (request, response) => {
      response.setHeader('x-sha256', await slowHash(request));
      Readable.from(pieces()).pipe(response);
    };
    const tls = await startTlsServer(upstream.url);
    others.push(tls);
    for (const url of [upstream.url, tls.url]) {
      configure({ network: { caFile: tls.files.caFile } }, { upstream: url });
      const { outgoing, reply } = openRequest(await addressIn(window), '/', { method: 'POST' });
      Readable.from(pieces()).pipe(outgoing);
      assert.deepEqual([(await reply).headers['x-sha256'], await slowHash(await reply)], [sha256(body), sha256(body)]);
    }
  });

  it('cancels the upstream request when the client leaves, before or in the reply, and passes a broken reply on as broken', async () => {
    for (const answers of [false, true]) {
      const [arrived, closed] = [Promise.withResolvers(), Promise.withResolvers()];
      upstream.handle = (_request, response) =>
        arrived.resolve(answers && response.write('a'), response.on('close', closed.resolve));
      const { outgoing, reply } = openRequest(relay, '/');
      outgoing.end();
      await (answers ? reply : arrived.promise);
      reply.catch(() => {});
      outgoing.destroy();
      await closed.promise;
    }
    upstream.handle = (_request, response) => response.write('half', () => response.destroy());
    await assert.rejects(call(relay, '/'), { code: 'ECONNRESET' });
  });

  for (const [size, headers] of [[10], [16 * MIB], [16 * MIB, { 'transfer-encoding': 'chunked' }]]) {
    it(`reports a 401 and sends ${size} bytes once more${headers ? ', in chunks' : ''}`, async () => {
      const body = randomBytes(size);
      await revokeToken();
      assert.deepEqual((await call(relay, '/', { body, headers })).json, { account: 'alice', sha256: sha256(body) });
      assert.deepEqual(
        [upstream.requests.map(({ active }) => active), server.counts.refreshesAccepted],
        [[false, true], 1],
      );
    });
  }

  it('sends the whole body again where the 401 came before it', async () => {
    const body = randomBytes(MIB);
    upstream.handle = (_request, response) => {
      upstream.handle = undefined;
      response.writeHead(401).end();
    };
    const { outgoing, reply } = openRequest(relay, '/', { method: 'POST' });
    outgoing.write(body.subarray(0, 10));
    await until(() => server.counts.refreshesAccepted === 1);
    outgoing.end(body.subarray(10));
    assert.equal(JSON.parse(await text(await reply)).sha256, sha256(body));
  });

  for (const headers of [undefined, { 'transfer-encoding': 'chunked' }]) {
    it(`reports a 401 for a larger body${headers ? ' in chunks' : ''}, which it does not send again`, async () => {
      const body = Buffer.alloc(16 * MIB + 1);
      await revokeToken();
      const reply = await call(relay, '/', { body, headers });
      assert.deepEqual([reply.status, reply.body, reply.headers['www-authenticate']], [401, 'Who?', undefined]);
      assert.equal(upstream.requests.length, 1);
      assert.equal((await call(relay, '/', { body, headers })).json.sha256, sha256(body));
    });
  }

  it('tries only once more, and lets no challenge through', async () => {
    for (const [status, requests] of [
      [401, 2],
      [403, 3],
    ]) {
      upstream.handle = (_request, response) =>
        response.writeHead(status, { 'www-authenticate': 'Bearer scope="a"' }).end('No');
      const reply = await call(relay, '/');
      assert.deepEqual([reply.status, reply.body, reply.headers['www-authenticate']], [status, 'No', undefined]);
      assert.equal(upstream.requests.length, requests);
    }
  });

  it('says in JSON what to do when the token has expired, the upstream is down, or the user is signed out', async () => {
    const failure = async () => {
      const { status, json } = await call(relay, '/');
      return `${status} ${json.error.message}`;
    };
    server.fault = () => ({ offline: true });
    profile.clock.jump(3_600_000);
    assert.match(
      await failure(),
      /^503 The token of acme has expired, and could not be renewed yet\. .*Check your network/,
    );
    assert.deepEqual(upstream.requests, []);
    server.fault = undefined;
    await profile.clock.advance(2000);
    await upstream.close();
    assert.match(await failure(), /^502 127\.0\.0\.1:\d+ refused the connection/);
    await window.sessions.signOut(window.sessions.all()[0].id);
    for (let round = 0; round < 2; round++) assert.match(await failure(), /^503 .*Run "tokenflow login acme"/);
    assert.deepEqual(profile.asked, ['offerSignIn']);
  });

  it('stays with its account, and goes on with no other', async () => {
    await call(relay, '/');
    const [alice] = window.sessions.all();
    await window.signIn('acme', server, { account: 'bob' });
    assert.equal((await call(relay, '/')).json.account, 'alice');
    await window.sessions.signOut(alice.id);
    assert.equal((await call(relay, '/')).json.error.code, 'accountNotChosen');
  });

  it("uses the provider's headers, certificates and proxy", async () => {
    const tls = await startTlsServer(upstream.url, { requireClientCertificate: true });
    const proxy = await startProxy({ ports: [tls.port], password: 'secret' });
    others.push(tls, proxy);
    configure(
      { preset: 'trakt', network: { ...tls.files, proxy: proxy.url } },
      { upstream: `${tls.proxiedUrl}/v1?v=2` },
    );
    await until(() => call(relay, '/a?b=1').catch(() => false));
    const { url, headers, active } = upstream.requests[0];
    assert.deepEqual([url, headers['trakt-api-key'], active], ['/v1/a?v=2&b=1', 'editor', true]);
    assert.deepEqual([tls.requests[0].client, proxy.tunnels.length], ['editor', 1]);
  });

  it('keeps its address and key over a restart, until the key is replaced', async () => {
    await window.close();
    await assert.rejects(call(relay, '/'), { code: 'ECONNREFUSED' });
    window = await openWindow();
    assert.equal((await until(() => call(relay, '/').catch(() => false))).json.account, 'alice');
    assert.deepEqual(await addressIn(window), relay);
    const key = await window.relays.replaceKey(window.provider('acme'));
    assert.deepEqual([(await call(relay, '/')).status, (await call({ ...relay, key }, '/')).status], [401, 200]);
  });

  it('is served on a fixed port by one window, by another when that closes, and by none once the entry drops it', async () => {
    const port = await freePort();
    configure({}, { port });
    const second = await openWindow();
    relay = await addressIn(second);
    assert.equal(relay.url, `http://127.0.0.1:${port}`);
    await window.close();
    await profile.clock.advance(1000);
    assert.equal((await until(() => call(relay, '/').catch(() => false))).json.account, 'alice');
    second.configure({ acme: server.entry() });
    await assert.rejects(call(relay, '/'), { code: 'ECONNREFUSED' });
    assert.deepEqual(profile.shown, []);
  });

  it('names a port that another program has, once, and takes it when it is free', async () => {
    const squatter = await serveOnLoopback(() => assert.fail('The key must not go there.'));
    others.push(squatter);
    configure({}, { port: squatter.port });
    await openWindow();
    const problem = { code: 'relayPortBusy', details: { port: squatter.port, reason: 'EADDRINUSE' } };
    await assert.rejects(addressIn(window), problem);
    await profile.clock.advance(10_000);
    assert.deepEqual(
      profile.shown.map(({ code, details }) => ({ code, details })),
      [problem],
    );
    await squatter.close();
    assert.equal((await call(await addressIn(window), '/')).json.account, 'alice');
  });

  it('signs a client with no user in by itself, once, and renews its token with no refresh token', async () => {
    await window.sessions.signOut(window.sessions.all()[0].id);
    const client = { clientId: server.clients.basic.clientId, flow: 'clientCredentials', scopes: ['read'] };
    configure(client);
    assert.equal((await call(relay, '/')).json.error.code, 'notSignedIn');
    configure({ ...client, clientSecretEnv: 'SECRET' });
    const statuses = async () => (await Promise.all([1, 2, 3].map(() => call(relay, '/')))).map(({ status }) => status);
    assert.deepEqual(await statuses(), [200, 200, 200]);
    profile.clock.jump(3_600_000);
    assert.deepEqual(await statuses(), [200, 200, 200]);
    assert.deepEqual(
      server.requests('client').map(({ params }) => params.scope),
      ['read', 'read'],
    );
    assert.equal(new Set(upstream.requests.map(({ headers }) => headers.authorization)).size, 2);
    assert.deepEqual(
      window.sessions.live('acme').map(({ account }) => account.label),
      [client.clientId],
    );
  });
});
