import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { request } from 'node:http';
import { createServer } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createAuthority } from './tls-certificates.mjs';

/** A name that no resolver knows (RFC 6761), so that only the test's own proxy can reach it. */
export const PROXIED_HOST = 'sso.tokenflow.test';

/**
 * Puts a real TLS server with a private CA in front of the http server at `target`, on 127.0.0.1.
 * `files` holds the paths of `caFile`, and of the `certFile` and `keyFile` of a client that the CA vouches for.
 */
export async function startTlsServer(target, options = {}) {
  const { requireClientCertificate = false, hosts = ['127.0.0.1', PROXIED_HOST], expiresAt, clientCa = [] } = options;
  // OpenSSL finds an authority by its name, so no two may share one.
  const authority = createAuthority(`TokenFlow Test CA ${randomUUID()}`);
  const client = authority.issue(['editor']);
  const folder = await mkdtemp(join(tmpdir(), 'tokenflow-tls-'));
  const files = {
    caFile: join(folder, 'ca.pem'),
    certFile: join(folder, 'client.pem'),
    keyFile: join(folder, 'key.pem'),
  };
  await writeFile(files.caFile, authority.cert);
  await writeFile(files.certFile, client.cert);
  await writeFile(files.keyFile, client.key);

  const requests = [];
  const ca = [authority.cert, clientCa].flat();
  const tls = { ...authority.issue(hosts, { expiresAt }), ca, requestCert: requireClientCertificate };
  const server = createServer(tls, (incoming, outgoing) => {
    const { method, url, socket } = incoming;
    requests.push({ method, path: url, client: socket.getPeerCertificate().subject?.CN });
    const headers = { ...incoming.headers, host: new URL(target).host };
    const forwarded = request(target + url, { method, headers, agent: false }, (reply) => {
      reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers));
    });
    incoming.pipe(forwarded).on('error', () => outgoing.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();

  return {
    port,
    url: `https://127.0.0.1:${port}`,
    proxiedUrl: `https://${PROXIED_HOST}:${port}`,
    folder,
    files,
    authority,
    /** Each request that got through the handshake, with the name in its `client` certificate. */
    requests,
    async close() {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await closed;
      await rm(folder, { recursive: true });
    },
  };
}
