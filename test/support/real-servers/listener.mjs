import { once } from 'node:events';
import { createServer } from 'node:http';
import express from 'express';

/**
 * An Express application on a free port of 127.0.0.1. `requests(path)` lists what it has answered, as
 * `{ path, status }`.
 */
export async function listen() {
  const app = express();
  const listener = createServer(app).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const origin = `http://127.0.0.1:${listener.address().port}`;
  const log = [];
  app.use((request, response, next) => {
    const { method, path, originalUrl } = request;
    // code-server opens loopback links through its own /proxy/PORT/, where the pages' forms and cookies would break.
    if (method === 'GET' && request.host !== new URL(origin).host) return response.redirect(origin + originalUrl);
    response.on('finish', () => log.push({ path, status: response.statusCode }));
    next();
  });
  return {
    app,
    origin,
    requests: (path) => log.filter((entry) => entry.path === path),
    async close() {
      const closed = new Promise((resolve) => listener.close(resolve));
      listener.closeAllConnections();
      await closed;
    },
  };
}
