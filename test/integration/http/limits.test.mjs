import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { editorRoute } from '../../../src/http/editor-route.ts';
import { networkRoute } from '../../../src/http/network.ts';
import { createTransport } from '../../../src/http/transport.ts';
import { createAuthority } from '../../support/tls-certificates.mjs';
import { TestClock } from '../../support/window-clock.mjs';

const MIB = 1024 * 1024;
const authority = createAuthority();
const routes = {
  'the global fetch': () => ({ fetch }),
  https: () => editorRoute({ ca: [authority.cert] }),
  undici: (url) => networkRoute(url, {}, { home: '/nonexistent', env: {}, editorProxy: () => undefined }),
};

for (const [name, route] of Object.entries(routes)) {
  describe(`the transport over ${name}`, () => {
    let servers, clock, transport;
    async function serve(handler, secure = name === 'https') {
      const server = secure ? createTlsServer(authority.issue(['127.0.0.1']), handler) : createServer(handler);
      servers.push(server);
      await once(server.listen(0, '127.0.0.1'), 'listening');
      return `${secure ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
    }
    const redirect = (status, location) => (_request, response) => response.writeHead(status, { location }).end();

    beforeEach(() => {
      servers = [];
      clock = new TestClock({ running: false });
      transport = createTransport({ clock, version: '1.2.3', route });
    });
    afterEach(() => {
      for (const server of servers) server.close().closeAllConnections();
      assert.equal(clock.pendingTimers, 0);
    });

    it('says who is asking', async () => {
      const url = await serve(({ headers }, response) => {
        response.end([headers.accept, headers['user-agent'], headers['x-initiator']].join());
      });
      assert.equal(String((await transport({ url })).body), 'application/json,TokenFlow/1.2.3,vscode');
    });

    it('sends the body of a DELETE, and reads an empty reply that claims to be compressed', async () => {
      let received;
      const url = await serve(async (request, response) => {
        received = await text(request);
        response.writeHead(204, { 'content-encoding': 'gzip', 'x-seen': ['a', 'b'] }).end();
      });
      const { status, headers, body } = await transport({ url, method: 'DELETE', body: 'ü' });
      assert.deepEqual([received, status, body.length], ['ü', 204, 0]);
      assert.deepEqual([headers.get('X-Seen'), headers.get('location')], ['a, b', null]);
    });

    it('takes 1 MiB after decompression, and not a byte more', async () => {
      const url = await serve((request, response) => {
        response
          .writeHead(200, { 'content-encoding': 'gzip' })
          .end(gzipSync(Buffer.alloc(Number(request.url.slice(1)))));
      });
      assert.equal((await transport({ url: `${url}/${MIB}` })).body.length, MIB);
      await assert.rejects(transport({ url: `${url}/${MIB + 1}` }), { code: 'replyTooLarge' });
    });

    it('hangs up on a reply that pours without end', async () => {
      let hungUp;
      const url = await serve((_request, response) => {
        hungUp = once(response, 'close');
        const pour = () => response.write(Buffer.alloc(MIB));
        response.on('drain', pour);
        pour();
      });
      await assert.rejects(transport({ url }), { code: 'replyTooLarge' });
      await hungUp;
    });

    for (const [part, begin] of [
      ['head', () => {}],
      ['body', (response) => response.write('{')],
    ]) {
      it(`gives up after 30 s on a ${part} that never ends`, async () => {
        const url = await serve((_request, response) => {
          begin(response);
          setTimeout(() => clock.advance(30_000), 50);
        });
        await assert.rejects(transport({ url }), { code: 'requestTimeout', retryable: true });
      });
    }

    it('stops at once on a cancel', async () => {
      const abort = new AbortController();
      await assert.rejects(transport({ url: await serve(() => abort.abort()), signal: abort.signal }), {
        code: 'cancelled',
      });
    });

    it('carries a credential through a redirect on its own origin', async () => {
      const url = await serve(async (request, response) => {
        if (request.url === '/') return redirect(308, '/moved')(request, response);
        response.end(`${request.method} ${await text(request)}`);
      });
      assert.equal(String((await transport({ url, method: 'POST', body: 'rt' })).body), 'POST rt');
    });

    it('follows a redirect to another origin only with no credential', async () => {
      let arrived = 0;
      const target = await serve((_request, response) => response.end(String(++arrived)));
      const url = await serve(redirect(307, `${target}/login?code=1`));
      const refused = { code: 'redirectRefused', details: { host: new URL(url).host, target } };
      await assert.rejects(transport({ url, method: 'POST', body: 'rt' }), refused);
      await assert.rejects(transport({ url, secrets: ['at'] }), refused);
      assert.equal(String((await transport({ url })).body), '1');
    });

    it('ends a redirect loop', async () => {
      const url = await serve(redirect(302, '/'));
      let requests = 0;
      servers[0].on('request', () => requests++);
      await assert.rejects(transport({ url }), { code: 'redirectLoop' });
      assert.equal(requests, 1 + 5);
    });

    it('tells a refused connection, a cut one and a server with no TLS apart', async () => {
      const url = await serve((request) => request.socket.destroy());
      const cut = url.startsWith('https') ? 'secureConnectionClosed' : 'connectionFailed';
      await assert.rejects(transport({ url }), { code: cut, retryable: true });
      const plain = await serve(() => {}, false);
      await assert.rejects(transport({ url: plain.replace('http', 'https') }), { code: 'tlsFailed' });
      await once(servers[0].close(), 'close');
      await assert.rejects(transport({ url }), { code: 'connectionRefused', retryable: true });
    });

    it('names a proxy that answers 407 to the request itself', async () => {
      const url = await serve((_request, response) => response.writeHead(407).end());
      await assert.rejects(transport({ url }), { code: 'proxyAuthentication' });
    });
  });
}
