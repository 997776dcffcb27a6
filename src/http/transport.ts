import type { Clock } from '../base/clock.ts';
import { isTokenFlowError, TokenFlowError } from '../base/error.ts';
import { isSecureAddress, originOf, requireSecureAddress } from './address.ts';
import { nameFailure } from './failure.ts';

const TIMEOUT_MS = 30_000;
const MAX_REPLY_BYTES = 1024 * 1024;
const MAX_REDIRECTS = 5;
const MAX_RETRY_AFTER_MS = 3_600_000;
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];

export interface HttpRequest {
  readonly url: string;
  readonly method?: 'GET' | 'POST' | 'DELETE';
  readonly headers?: Readonly<Record<string, string>> | undefined;
  readonly body?: string | undefined;
  /** Every credential that the request carries. They keep it on its origin, and stay out of errors. */
  readonly secrets?: readonly string[];
  readonly followRedirects?: false;
  readonly signal?: AbortSignal | undefined;
  /** Runs last before the request leaves, and may throw to stop it. */
  readonly beforeSend?: (() => void) | undefined;
}

export interface HttpReply {
  readonly url: string;
  readonly status: number;
  readonly headers: { get(name: string): string | null };
  readonly body: Uint8Array;
  /** By this machine's clock. */
  readonly sentAt: number;
}

export type Transport = (request: HttpRequest) => Promise<HttpReply>;

interface FetchInit {
  method: string;
  headers: Record<string, string>;
  body: string | undefined;
  redirect: 'manual';
  signal: AbortSignal;
}

interface FetchResponse extends Pick<HttpReply, 'status' | 'headers'> {
  readonly body: AsyncIterable<Uint8Array> | null;
}

/** The way to one address, for one request. */
export interface Route {
  fetch(url: string, init: FetchInit): Promise<FetchResponse>;
  /** The proxy's host, where we chose one ourselves. */
  readonly proxy?: string | undefined;
  close?(): Promise<void>;
}

export interface TransportOptions {
  readonly clock: Clock;
  readonly version: string;
  route(url: URL): Route | Promise<Route>;
}

export function createTransport(options: TransportOptions): Transport {
  return async (request) => {
    const { host } = new URL(requireSecureAddress('endpoints', request.url));
    const stop = new AbortController();
    const cancel = (): void => stop.abort(new TokenFlowError('cancelled', {}));
    const cancelTimer = options.clock.after(TIMEOUT_MS, () => {
      stop.abort(new TokenFlowError('requestTimeout', { host, seconds: TIMEOUT_MS / 1000 }, { retryable: true }));
    });
    if (request.signal?.aborted) cancel();
    request.signal?.addEventListener('abort', cancel);
    try {
      let next = request;
      for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
        const reply = await sendOnce(options, next, stop.signal);
        const location = REDIRECT_STATUSES.includes(reply.status) ? reply.headers.get('location') : null;
        if (location === null || request.followRedirects === false) return reply;
        next = redirected(next, reply.status, location);
      }
      throw new TokenFlowError('redirectLoop', { host }, { retryable: true });
    } finally {
      cancelTimer();
      request.signal?.removeEventListener('abort', cancel);
      // Hangs up on a reply that was cut off.
      stop.abort();
    }
  };
}

async function sendOnce(options: TransportOptions, request: HttpRequest, signal: AbortSignal): Promise<HttpReply> {
  const url = new URL(request.url);
  const route = await options.route(url);
  try {
    signal.throwIfAborted();
    request.beforeSend?.();
    const sentAt = options.clock.now();
    const init: FetchInit = {
      method: request.method ?? 'GET',
      headers: {
        Accept: 'application/json',
        'User-Agent': `TokenFlow/${options.version}`,
        'X-Initiator': 'vscode',
        ...request.headers,
      },
      body: request.body,
      redirect: 'manual',
      signal,
    };
    return { ...(await receive(route, url, init)), url: url.href, sentAt };
  } finally {
    await route.close?.();
  }
}

async function receive(route: Route, url: URL, init: FetchInit): Promise<Omit<HttpReply, 'url' | 'sentAt'>> {
  const { host } = url;
  try {
    const { status, headers, body } = await route.fetch(url.href, init);
    if (status === 407) throw new TokenFlowError('proxyAuthentication', { host }, { retryable: true });
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of body ?? []) {
      size += chunk.length;
      if (size > MAX_REPLY_BYTES) throw new TokenFlowError('replyTooLarge', { host }, { retryable: true });
      chunks.push(chunk);
    }
    return { status, headers, body: Buffer.concat(chunks) };
  } catch (error) {
    init.signal.throwIfAborted();
    throw isTokenFlowError(error) ? error : nameFailure(error, url, route.proxy);
  }
}

function redirected(request: HttpRequest, status: number, location: string): HttpRequest {
  const from = new URL(request.url);
  const to = URL.parse(location, request.url)?.href ?? '';
  const carriesCredential = request.body !== undefined || Boolean(request.secrets?.length);
  const leavesTls = from.protocol === 'https:' && !to.startsWith('https:');
  if (!isSecureAddress(to) || leavesTls || (carriesCredential && originOf(to) !== from.origin)) {
    throw new TokenFlowError('redirectRefused', { host: from.host, target: originOf(to) }, { retryable: true });
  }
  // 302 and 303 point at a page to look at; the others say that the endpoint itself has moved.
  const sameMethod = status !== 302 && status !== 303;
  return { ...request, url: to, beforeSend: undefined, ...(sameMethod ? {} : { method: 'GET', body: undefined }) };
}

/** The server's own time, so that its dates mean the same whatever this machine's clock says. */
export function serverTime(reply: Pick<HttpReply, 'headers'>): number | undefined {
  const time = Date.parse(reply.headers.get('date') ?? '');
  return Number.isNaN(time) ? undefined : time;
}

/** RFC 9110 §10.2.3, or the reset time that GitHub and Okta send in its place. An hour at most. */
export function retryAfterMs(reply: Pick<HttpReply, 'headers' | 'sentAt'>): number | undefined {
  const { headers } = reply;
  const now = serverTime(reply) ?? reply.sentAt;
  const value = headers.get('retry-after')?.trim() ?? '';
  let waitMs = /^-?\d+(\.\d+)?$/.test(value) ? Number(value) * 1000 : Date.parse(value) - now;
  for (const prefix of ['x-ratelimit', 'x-rate-limit']) {
    if (Number.isNaN(waitMs) && headers.get(`${prefix}-remaining`) === '0') {
      waitMs = Number(headers.get(`${prefix}-reset`)) * 1000 - now;
    }
  }
  return waitMs > 0 ? Math.min(waitMs, MAX_RETRY_AFTER_MS) : undefined;
}
