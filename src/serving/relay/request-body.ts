import type { IncomingMessage } from 'node:http';
import { getDefaultHighWaterMark, Readable } from 'node:stream';
import { freeChunk } from './free-chunk.ts';

const LARGEST_REPEATABLE = 16 * 1024 * 1024;
/** A body this small comes in one piece, and leaves in one write with its headers. */
const LARGEST_UNSTREAMED = 16 * 1024;
/** Twice what can be on its way to the upstream: our stream and its socket each hold back at their mark and a chunk. */
const MOST_IN_FLIGHT = 4 * (getDefaultHighWaterMark(false) + 65_536);

/** A client's body on its way to the upstream, with a copy kept for as long as it may have to be sent again. */
export class RequestBody {
  readonly #request: IncomingMessage;
  /** `undefined` where the client did not say. */
  readonly #length: number | undefined;
  #kept: Buffer[] | undefined;
  #keptBytes = 0;
  /** The chunks that were streamed and have not been freed, oldest first. */
  readonly #streamed: Buffer[] = [];
  #streamedBytes = 0;
  #sink: Readable | undefined;
  #settled: Promise<void> | undefined;

  constructor(request: IncomingMessage) {
    const { 'content-length': length = '0', 'transfer-encoding': coding } = request.headers;
    this.#request = request;
    this.#length = coding === undefined ? Number(length) : undefined;
    this.#kept = (this.#length ?? 0) > LARGEST_REPEATABLE ? undefined : [];
  }

  /** What to send at the first try. */
  first(): Promise<Buffer | undefined> | Readable | undefined {
    if (this.#length === 0) return undefined;
    if (this.#length !== undefined && this.#length <= LARGEST_UNSTREAMED) return this.whole();
    this.#sink = new Readable({ read: () => void this.#request.resume() }).on('error', () => undefined);
    void this.#read();
    return this.#sink;
  }

  /** All of it, for another try. `undefined`: it is too large to keep, or the client has left. */
  async whole(): Promise<Buffer | undefined> {
    this.#sink = undefined;
    this.#request.resume();
    if (this.#kept && this.#length !== 0) await this.#read();
    return this.#kept && Buffer.concat(this.#kept);
  }

  /** There will be no other try. */
  release(): void {
    this.#kept = undefined;
  }

  /** Reads what is left, or the client would never get to read its answer. */
  discard(): void {
    this.#kept = this.#sink = undefined;
    this.#request.resume();
  }

  #stream(sink: Readable, chunk: Buffer): void {
    this.#streamed.push(chunk);
    this.#streamedBytes += chunk.length;
    if (!sink.push(chunk)) this.#request.pause();
    while (!this.#kept && this.#streamed[0] && this.#streamedBytes - this.#streamed[0].length > MOST_IN_FLIGHT) {
      this.#streamedBytes -= this.#streamed[0].length;
      freeChunk(this.#streamed[0]);
      this.#streamed.shift();
    }
  }

  /** Settles at the end of the body, or as soon as it is clear that it will not be kept. */
  #read(): Promise<void> {
    const request = this.#request;
    return (this.#settled ??= new Promise((settle) => {
      const giveUp = (): void => {
        this.release();
        settle();
      };
      request.on('data', (chunk: Buffer) => {
        this.#kept?.push(chunk);
        this.#keptBytes += chunk.length;
        if (this.#kept && this.#keptBytes > LARGEST_REPEATABLE) giveUp();
        if (this.#sink) this.#stream(this.#sink, chunk);
      });
      request.on('end', () => settle(void this.#sink?.push(null))).on('error', giveUp);
      if (request.destroyed) giveUp();
    }));
  }
}
