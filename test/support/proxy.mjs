import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';

/**
 * A real CONNECT proxy on 127.0.0.1. It takes every host to be 127.0.0.1, and opens tunnels to `ports` only.
 * With a `password` it wants Basic authentication, and `url` then holds the credentials. With `tls`, a
 * `{ cert, key }`, it is an https proxy.
 */
export async function startProxy({ ports, username = 'proxy-user', password, tls }) {
  const expected = `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
  const tunnels = [];
  const sockets = new Set();
  const track = (socket) => {
    sockets.add(socket);
    return socket.on('error', () => socket.destroy()).on('close', () => sockets.delete(socket));
  };

  const refuse = (_request, response) => response.writeHead(405).end();
  const server = tls ? createTlsServer(tls, refuse) : createServer(refuse);
  server.on('connection', track).on('connect', (request, client, head) => {
    const port = Number(request.url.split(':').at(-1));
    const authorized = password === undefined || request.headers['proxy-authorization'] === expected;
    const status = !authorized ? 407 : ports.includes(port) ? 200 : 403;
    tunnels.push({ target: request.url, status });
    if (status !== 200) {
      const challenge = authorized ? '' : 'Proxy-Authenticate: Basic realm="test"\r\n';
      return client.end(`HTTP/1.1 ${status} Refused\r\n${challenge}Content-Length: 0\r\n\r\n`);
    }
    const upstream = track(connect(port, '127.0.0.1')).on('close', () => client.end());
    upstream.once('connect', () => {
      client.write('HTTP/1.1 200 Connection Established\r\n\r\n');
      upstream.write(head);
      client.pipe(upstream).pipe(client);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const host = `127.0.0.1:${server.address().port}`;
  const credentials = password === undefined ? '' : `${username}:${encodeURIComponent(password)}@`;

  return {
    host,
    url: `${tls ? 'https' : 'http'}://${credentials}${host}`,
    /** `{ target, status }` for each CONNECT. */
    tunnels,
    async close() {
      const closed = once(server.close(), 'close');
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}
