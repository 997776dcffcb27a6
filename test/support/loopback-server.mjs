import { once } from 'node:events';
import { createServer } from 'node:http';

/** An HTTP server on a free port of 127.0.0.1, or on `port`. */
export async function serveOnLoopback(handler, port = 0) {
  const server = createServer({ requestTimeout: 0 }, handler);
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return {
    port: server.address().port,
    url: `http://127.0.0.1:${server.address().port}`,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

export async function freePort() {
  const server = await serveOnLoopback();
  await server.close();
  return server.port;
}
