import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';

/** The test's end of the line to each consumer extension (../consumer) in each window. */
export async function startBridge() {
  const secret = randomUUID();
  const sockets = new Set();
  const connections = new Map();

  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    // A killed extension host resets its connection; 'close' follows, and is handled.
    const lines = createInterface(socket.on('error', () => {})).on('error', () => {});
    lines.once('line', (line) => {
      if (!line.includes(secret)) return socket.destroy();
      const { window, consumer, pid } = JSON.parse(line);
      const key = `${window}/${consumer}`;
      const connection = { pid, call: callsOver(socket, lines) };
      connections.set(key, connection);
      socket.on('close', () => connections.get(key) === connection && connections.delete(key));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    env: { TOKENFLOW_BRIDGE_PORT: String(server.address().port), TOKENFLOW_BRIDGE_SECRET: secret },
    find: (window, consumer) => connections.get(`${window}/${consumer}`),
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

function callsOver(socket, lines) {
  const pending = new Map();
  lines.on('line', (line) => {
    const { id, value, error } = JSON.parse(line);
    if (error) pending.get(id).reject(Object.assign(new Error(), error));
    else pending.get(id).resolve(value);
    pending.delete(id);
  });
  socket.on('close', () => {
    for (const { reject } of pending.values()) reject(new Error('The window went away before it answered.'));
  });

  return (fn, args) => {
    const id = randomUUID();
    const call = Promise.withResolvers();
    pending.set(id, call);
    // Wrapped, because JSON turns an undefined array item into null.
    socket.write(`${JSON.stringify({ id, source: String(fn), args: args.map((value) => ({ value })) })}\n`);
    // Tests start a call, work the dialogs that it opens, and await it only then.
    call.promise.catch(() => {});
    return call.promise;
  };
}
