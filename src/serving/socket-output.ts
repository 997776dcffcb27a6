import { digest } from '../base/digest.ts';
import { fileStamp } from '../files/watch.ts';
import { SharedMap } from '../storage/shared-map.ts';
import type { ServingServices } from './services.ts';
import { type TokenSocket, type TokenSupply, serveToken, removeStaleSocket, socketIdentity } from './socket-server.ts';

/** This window's part in one socket: it serves it, or stands by while another window does. */
export class SocketOutput {
  readonly #services: ServingServices;
  readonly #file: string;
  readonly #supply: TokenSupply;
  /** The identity of the socket that some window made at each path, which tells it from another program's. */
  readonly #made: SharedMap;
  #served: { socket: TokenSocket; stamp: string } | undefined;
  #standingByFor: string | undefined;
  #closed = false;

  constructor(services: ServingServices, file: string, supply: TokenSupply) {
    this.#services = services;
    this.#file = file;
    this.#supply = supply;
    this.#made = new SharedMap(services.lists, 'sockets');
  }

  /** Changes when the socket is removed or replaced, or the window that serves it is killed. */
  async stamp(): Promise<string> {
    const stamp = await fileStamp(this.#file);
    if (stamp === this.#served?.stamp) return stamp;
    return `${stamp} ${(await socketIdentity(this.#file).catch(() => undefined)) ?? ''}`;
  }

  async serve(): Promise<void> {
    const { locked, log } = this.#services;
    const known = this.#served?.socket.identity ?? this.#standingByFor;
    if (known !== undefined && known === (await socketIdentity(this.#file))) return;
    this.#stop();
    await locked(`socket-${digest(this.#file)}`, async () => {
      const live = await socketIdentity(this.#file);
      this.#standingByFor = live === this.#made.get(this.#file) ? live : undefined;
      if (this.#standingByFor !== undefined) return;
      const socket = await serveToken(this.#file, this.#supply);
      this.#served = { socket, stamp: await fileStamp(this.#file) };
      if (this.#closed) {
        this.#stop();
        return;
      }
      this.#made.set(this.#file, socket.identity);
      log.info(`This window serves ${this.#file}.`);
    });
  }

  close(): void {
    this.#closed = true;
    this.#stop();
  }

  /** At sign-out. Where the window that served it was killed, its socket is cleared away too. */
  async withdraw(): Promise<void> {
    this.#stop();
    const made = this.#made.get(this.#file);
    if (made === undefined || (await fileStamp(this.#file)) === '') return;
    await this.#services.locked(`socket-${digest(this.#file)}`, () =>
      removeStaleSocket(this.#file, made),
    );
  }

  #stop(): void {
    this.#served?.socket.close();
    this.#served = undefined;
  }
}
