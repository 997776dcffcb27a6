import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import type { Dispatcher } from 'undici';
import { freeChunk, isWorthFreeing } from './free-chunk.ts';

const LARGEST_HELD = 1024 * 1024;

/** A reply that was not passed on. */
export interface HeldReply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** `undefined` where it was too large to hold. */
  readonly body: Buffer | undefined;
}

export interface ReplyRules {
  /** Whether a reply is the relay's business first. */
  holds(status: number): boolean;
  /** The headers for the client, once it is clear that the reply is passed on. */
  pass(headers: IncomingHttpHeaders): IncomingHttpHeaders;
}

/**
 * Sends one request, and streams its reply to the client, with no time limit. Resolves to a reply that was held, or to
 * nothing when all has been passed on or the client has left. Rejects where the upstream fails.
 */
export function forward(
  dispatcher: Dispatcher,
  request: Dispatcher.DispatchOptions,
  response: ServerResponse,
  rules: ReplyRules,
): Promise<HeldReply | undefined> {
  return new Promise((resolve, reject) => {
    let controller: Dispatcher.DispatchController | undefined;
    let held: { status: number; headers: IncomingHttpHeaders; chunks: Buffer[]; bytes: number } | undefined;
    const cancel = (): void => controller?.abort(new Error('The client has left.'));
    const resume = (): void => controller?.resume();
    const detach = (): void => void response.off('close', cancel).off('drain', resume);
    response.on('close', cancel).on('drain', resume);

    let previous: Buffer | undefined;
    /** One read from the socket can give several chunks, so its memory is free once a later read's has been written. */
    const write = (chunk: Buffer): boolean => {
      const spent = previous?.buffer === chunk.buffer ? undefined : previous;
      if (spent || !previous) previous = isWorthFreeing(chunk) ? chunk : undefined;
      return spent
        ? response.write(chunk, (error) => {
            if (!error) freeChunk(spent);
          })
        : response.write(chunk);
    };

    const handler: Dispatcher.DispatchHandler = {
      onRequestStart(started) {
        controller = started;
        if (response.destroyed) cancel();
      },
      onResponseStart(_controller, status, headers) {
        if (status < 200) return;
        if (rules.holds(status)) held = { status, headers, chunks: [], bytes: 0 };
        else response.writeHead(status, rules.pass(headers));
        // The first event of a stream may be long in coming.
        if (!held && headers['content-length'] === undefined) response.flushHeaders();
      },
      onResponseData(upstream, chunk) {
        if (!held) {
          if (!write(chunk)) upstream.pause();
        } else if ((held.bytes += chunk.length) <= LARGEST_HELD) held.chunks.push(chunk);
        else upstream.abort(new Error('The reply is too large to hold.'));
      },
      onResponseEnd() {
        detach();
        if (!held) response.end();
        resolve(held && { ...held, body: Buffer.concat(held.chunks) });
      },
      onResponseError(_controller, error) {
        detach();
        if (response.destroyed) resolve(undefined);
        else if (held) resolve({ ...held, body: undefined });
        else reject(error);
      },
    };
    dispatcher.dispatch({ ...request, headersTimeout: 0, bodyTimeout: 0 }, handler);
  });
}
