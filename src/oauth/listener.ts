import { once } from 'node:events';
import type { RequestListener, Server } from 'node:http';
import { systemCode, TokenFlowError } from '../base/error.ts';

const ADDRESSES_OF: Readonly<Record<string, readonly string[]>> = {
  '127.0.0.1': ['127.0.0.1'],
  '[::1]': ['::1'],
  localhost: ['127.0.0.1', '::1'],
};
const LOOPBACK = ['127.0.0.1', '::1'];
/** The machine has no such address, as where IPv6 is switched off. */
const NO_SUCH_ADDRESS = ['EADDRNOTAVAIL', 'EAFNOSUPPORT'];
const FREE_PORT_TRIES = 5;

export interface ResultPage {
  readonly status: number;
  readonly text: string;
}

export const NOT_EXPECTED: ResultPage = { status: 400, text: 'This is not the sign-in that is waiting.' };

/** Where the browser comes back to. */
export interface Redirect {
  /** With the port that is listened on. */
  readonly uri: string;
  /** False where the address is not on this machine, so that only pasting can finish the flow. */
  readonly listening: boolean;
  answer: (query: URLSearchParams) => ResultPage;
  close(): void;
}

function render({ text }: ResultPage): string {
  const escaped = text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  const head = '<meta charset="utf-8"><meta name="color-scheme" content="light dark"><title>TokenFlow</title>';
  return `<!doctype html><html lang="en">${head}<h1>TokenFlow</h1><p>${escaped}</p></html>`;
}

function closeAll(servers: readonly Server[]): void {
  for (const server of servers) {
    server.close();
    // Browsers hold spare connections open. The result page is written by the next turn of the loop.
    setImmediate(() => server.closeAllConnections());
  }
}

/** Listens at one port on both loopback addresses, and throws where one of the `needed` ones is taken. */
async function listen(
  wanted: number,
  needed: readonly string[],
  handler: RequestListener,
): Promise<{ port: number; servers: Server[] }> {
  const { createServer } = await import('node:http');
  const servers: Server[] = [];
  let port = wanted;
  for (const address of new Set([...needed, ...LOOPBACK])) {
    const server = createServer(handler);
    try {
      await once(server.listen(port, address), 'listening');
    } catch (cause) {
      const reason = systemCode(cause) ?? 'Error';
      const hasOther = servers.length > 0 || address !== needed.at(-1);
      if (!needed.includes(address) || (NO_SUCH_ADDRESS.includes(reason) && hasOther)) continue;
      closeAll(servers);
      throw new TokenFlowError('portBusy', { port, reason }, { cause });
    }
    const bound = server.address();
    port = typeof bound === 'object' && bound ? bound.port : port;
    servers.push(server);
  }
  return { port, servers };
}

/** RFC 8252 §7.3 and §8.3. An address with no port gets `preferredPort` if that is free, and else any. */
export async function openRedirect(address: string, preferredPort = 0): Promise<Redirect> {
  const url = new URL(address);
  const needed = url.protocol === 'http:' ? ADDRESSES_OF[url.hostname] : undefined;
  if (!needed) return { uri: address, listening: false, answer: () => NOT_EXPECTED, close: () => undefined };

  let redirect: Redirect | undefined;
  const handler: RequestListener = (request, response) => {
    const asked = URL.parse(request.url ?? '', 'http://127.0.0.1');
    const expected = request.method === 'GET' && asked?.pathname === url.pathname;
    const page = (expected && redirect?.answer(asked.searchParams)) || { status: 404, text: 'There is nothing here.' };
    response.writeHead(page.status, {
      'Content-Type': 'text/html; charset=utf-8',
      'Content-Security-Policy': "default-src 'none'",
      'Cache-Control': 'no-store',
      'Referrer-Policy': 'no-referrer',
      ServerAccess: 'close',
    });
    response.end(render(page));
  };
  const fixed = url.port !== '';
  for (let tries = 1; ; tries++) {
    try {
      const { port, servers } = await listen(
        fixed ? Number(url.port) : tries === 1 ? preferredPort : 0,
        needed,
        handler,
      );
      url.port = String(port);
      // Servers compare a registered address letter by letter.
      const uri = fixed ? address : url.href;
      return (redirect = { uri, listening: true, answer: () => NOT_EXPECTED, close: () => closeAll(servers) });
    } catch (error) {
      if (fixed || tries === FREE_PORT_TRIES) throw error;
    }
  }
}
