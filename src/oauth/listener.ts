import { once } from 'node:events';
import { systemCode, TokenFlowError } from '../base/error.ts';

export interface Listener {
  readonly port: number;
  close(): void;
}

export interface ResultPage {
  readonly status: number;
  readonly text: string;
}

function render({ text }: ResultPage): string {
  const escaped = text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  const head = '<meta charset="utf-8"><meta name="color-scheme" content="light dark"><title>TokenFlow</title>';
  return `<!doctype html><html lang="en">${head}<h1>TokenFlow</h1><p>${escaped}</p></html>`;
}

/** RFC 8252 §7.3 and §8.3. Port 0 takes a free one. */
export async function listenOnLoopback(
  port: number,
  path: string,
  answer: (query: URLSearchParams) => ResultPage,
): Promise<Listener> {
  const { createServer } = await import('node:http');
  const server = createServer((request, response) => {
    const url = URL.parse(request.url ?? '', 'http://127.0.0.1');
    const expected = request.method === 'GET' && url?.pathname === path;
    const page = expected ? answer(url.searchParams) : { status: 404, text: 'There is nothing here.' };
    response.writeHead(page.status, {
      'Content-Type': 'text/html; charset=utf-8',
      'Content-Security-Policy': "default-src 'none'",
      'Cache-Control': 'no-store',
      'Referrer-Policy': 'no-referrer',
      Connection: 'close',
    });
    response.end(render(page));
  });
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (error) {
    throw new TokenFlowError('portBusy', { port, reason: systemCode(error) ?? 'Error' }, { cause: error });
  }
  const address = server.address();
  return {
    port: typeof address === 'object' && address ? address.port : port,
    close() {
      server.close();
      // Browsers hold spare connections open. The result page is written by the next turn of the loop.
      setImmediate(() => server.closeAllConnections());
    },
  };
}
