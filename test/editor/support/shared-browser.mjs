import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { Browser } from './browser-host.mjs';

/**
 * One browser for several code-servers, which so share SecretStorage and the global state as a client's hosts do. All
 * are reached at one address, which leads to the server of the newest tab; older tabs keep their WebSockets.
 */
export class SharedBrowser extends Browser {
  #keyHalf = randomBytes(32);
  #httpSockets = new Set();
  #port;
  #forwarder = createServer((socket) => {
    const upstream = connect(this.#port, '127.0.0.1');
    this.#httpSockets.add(socket);
    socket.on('data', (chunk) => chunk.includes('Upgrade: websocket') && this.#httpSockets.delete(socket));
    for (const [from, to] of [[socket, upstream], [upstream, socket]]) {
      from.on('error', () => to.destroy()).pipe(to);
    }
  });

  /** The browser's secrets are encrypted with a key of which each server has a half. */
  prepare({ userData }) {
    return writeFile(join(userData, 'serve-web-key-half'), this.#keyHalf);
  }

  async open({ url, password }, folder) {
    if (!this.#forwarder.listening) await once(this.#forwarder.listen(0, '127.0.0.1'), 'listening');
    this.#port = Number(new URL(url).port);
    for (const socket of this.#httpSockets) socket.destroy();
    this.#httpSockets.clear();
    return super.open({ url: `http://127.0.0.1:${this.#forwarder.address().port}`, password }, folder);
  }

  async close() {
    await super.close();
    this.#forwarder.close();
  }
}
