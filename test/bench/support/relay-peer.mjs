// A process beside the relay: `upstream`, or `proxy PORT`, a bare pass-through. It sends its parent the port it has.
import { Agent, request } from 'node:http';
import { Readable } from 'node:stream';
import { serveOnLoopback } from '../../support/loopback-server.mjs';

const [role, port] = process.argv.slice(2);
const block = Buffer.alloc(65_536, 'x');
const agent = new Agent({ keepAlive: true });

function upstream(incoming, response) {
  const [, , kind, count] = incoming.url.split('/');
  if (kind === 'bytes') return Readable.from(Array(count / block.length).fill(block)).pipe(response);
  if (kind !== 'events') return incoming.resume().on('end', () => response.end('{"ok":true}'));
  let left = Number(count);
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  const timer = setInterval(() => {
    // This clock is the same in every process of a machine.
    response.write(`data: ${process.hrtime.bigint()}\n\n`);
    if (--left === 0) response.end(clearInterval(timer));
  }, 20);
}

function proxy(incoming, response) {
  const { url: path, method, headers } = incoming;
  const pass = (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers));
  incoming.pipe(request({ host: '127.0.0.1', port, path, method, headers, agent }, pass));
}

process.send((await serveOnLoopback(role === 'proxy' ? proxy : upstream)).port);
process.on('disconnect', () => process.exit());
