import type { IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { pipeline, type Readable } from 'node:stream';
import { checkServerIdentity, TLSSocket } from 'node:tls';
import { constants, createGunzip } from 'node:zlib';
import { systemCode, TokenFlowError } from '../base/error.ts';
import type { Certificates } from './certificates.ts';
import { tunnelRefused } from './failure.ts';
import type { Route } from './transport.ts';

type FetchInit = Parameters<Route['fetch']>[1];

/** What the editor's agent tells a request once it has tried to connect. `proxy` is a PAC result: `PROXY host:port`. */
interface ProxyEvent {
  readonly proxy?: string;
  readonly error?: unknown;
}

/**
 * Sends a request through the proxy that the editor chooses. No API reveals that choice, and the editor's `fetch` drops
 * a caller's certificates. Its patched `https.request` makes the same choice, and keeps them.
 *
 * The editor cannot open every tunnel: it does not trust `caFile` for an https proxy, and fails on a bare `%` in a
 * password. Nothing has been sent by then, so the request goes to the same proxy by the route that `tunnel` returns.
 */
export function editorRoute(certificates: Certificates, tunnel: (proxy: URL) => Promise<Route>): Route {
  let own: Route | undefined;
  return {
    async fetch(address, init) {
      const url = new URL(address);
      const outcome = await send(url, init, certificates);
      if (outcome instanceof URL) {
        own = await tunnel(outcome);
        return own.fetch(address, init);
      }
      const status = outcome.statusCode ?? 0;
      // A proxy's refusal is handed on as if it were the server's reply, but not over TLS.
      if (!(outcome.socket instanceof TLSSocket)) throw tunnelRefused(url.host, status);
      const get = (name: string): string | null => outcome.headersDistinct[name.toLowerCase()]?.join(', ') ?? null;
      return { status, headers: { get }, body: decoded(outcome) };
    },
    get proxy() {
      return own?.proxy;
    },
    close: async () => own?.close?.(),
  };
}

/** Resolves to the reply, or to the address of a proxy through which the editor got no tunnel. */
function send(url: URL, init: FetchInit, certificates: Certificates): Promise<IncomingMessage | URL> {
  const { method, body, signal } = init;
  // Node gives the body of a DELETE no length.
  const length = body === undefined ? {} : { 'Content-Length': Buffer.byteLength(body) };
  return new Promise((resolve, reject) => {
    // A request that still waits for its tunnel does not report an abort.
    signal.addEventListener('abort', () => reject(new TokenFlowError('cancelled', {})));
    const outgoing = request(url, {
      ...certificates,
      method,
      signal,
      headers: { 'Accept-Encoding': 'gzip', Connection: 'close', ...init.headers, ...length },
      // In a tunnel to an IP address, Node would check the certificate against the name of the proxy.
      checkServerIdentity: (_name, peer) => checkServerIdentity(url.hostname.replace(/^\[|]$/g, ''), peer),
    });
    outgoing.on('response', resolve).on('error', reject);
    outgoing.on('proxy', (event: ProxyEvent) => {
      const address = addressOf(event);
      if (event.error === undefined || !address) return;
      if (address.protocol === 'socks:') reject(socksFailed(address, systemCode(event.error)));
      else resolve(address);
    });
    outgoing.end(body);
  });
}

function addressOf({ proxy = '' }: ProxyEvent): URL | undefined {
  const [type = '', target] = proxy.split(/\s+/);
  const scheme = type.startsWith('SOCKS') ? 'socks' : type === 'HTTPS' ? 'https' : 'http';
  return (target && URL.parse(`${scheme}://${target}`)) || undefined;
}

function socksFailed({ host }: URL, reason = 'SOCKS'): TokenFlowError {
  return new TokenFlowError('proxyUnreachable', { proxy: host, reason }, { retryable: true });
}

/** The proxy that the editor would use for an address. It tells a request once it has connected, so none is sent. */
export async function proxyChosenByEditor(url: URL, limitMs: number): Promise<URL | undefined> {
  const outgoing = request(url.origin, { method: 'HEAD' });
  let timer: NodeJS.Timeout | undefined;
  let proxy: URL | undefined;
  // A PAC file may name several, which are tried in turn.
  outgoing.on('proxy', (event: ProxyEvent) => (proxy = addressOf(event)));
  const isKnown = await new Promise<boolean>((resolve) => {
    outgoing.on('socket', () => resolve(true)).on('error', () => resolve(true));
    timer = setTimeout(resolve, limitMs, false);
  });
  clearTimeout(timer);
  outgoing.destroy();
  const late = { host: url.host, seconds: limitMs / 1000 };
  if (!isKnown) throw new TokenFlowError('requestTimeout', late, { retryable: true });
  if (proxy?.protocol === 'socks:') throw socksFailed(proxy);
  return proxy;
}

function decoded(reply: IncomingMessage): Readable {
  if (!/gzip/i.test(reply.headers['content-encoding'] ?? '')) return reply;
  // The flush lets an empty body pass. The stream that is returned reports a failure of either stream.
  return pipeline(reply, createGunzip({ finishFlush: constants.Z_SYNC_FLUSH }), () => undefined);
}
