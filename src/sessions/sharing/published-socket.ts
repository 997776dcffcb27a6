import type { TokenSocket, TokenSupply } from '../../files/token-socket.ts';
import { fileStamp } from '../../files/watch.ts';
import { digest, Marks } from './marks.ts';
import type { SharingServices } from './services.ts';

/** This window's part in one socket: it serves it, or stands by while another window does. */
export class PublishedSocket {
  readonly #services: SharingServices;
  readonly #file: string;
  readonly #supply: TokenSupply;
  /** The identity of the socket that some window made at each path, which tells it from another program's. */
  readonly #made: Marks;
  #served: { socket: TokenSocket; stamp: string } | undefined;
  #standingByFor: string | undefined;
  #closed = false;

  constructor(services: SharingServices, file: string, supply: TokenSupply) {
    this.#services = services;
    this.#file = file;
    this.#supply = supply;
    this.#made = new Marks(services.sessions.notes, 'sockets');
  }

  /** Changes when the socket is removed or replaced, or the window that serves it is killed. */
  async stamp(): Promise<string> {
    const stamp = await fileStamp(this.#file);
    if (stamp === this.#served?.stamp) return stamp;
    const { socketIdentity } = await import('../../files/token-socket.ts');
    return `${stamp} ${(await socketIdentity(this.#file).catch(() => undefined)) ?? ''}`;
  }

  async serve(): Promise<void> {
    const { sessions, log } = this.#services;
    const { serveToken, socketIdentity } = await import('../../files/token-socket.ts');
    const known = this.#served?.socket.identity ?? this.#standingByFor;
    if (known !== undefined && known === (await socketIdentity(this.#file))) return;
    this.#stop();
    await sessions.vault.locks.run(`socket-${digest(this.#file)}`, async () => {
      sessions.vault.sync();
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
    const { removeStaleSocket } = await import('../../files/token-socket.ts');
    await this.#services.sessions.vault.locks.run(`socket-${digest(this.#file)}`, () =>
      removeStaleSocket(this.#file, made),
    );
  }

  #stop(): void {
    this.#served?.socket.close();
    this.#served = undefined;
  }
}
