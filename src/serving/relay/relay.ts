import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { waitAtMost } from '../../base/clock.ts';
import { isTokenFlowError, TokenFlowError, toTokenFlowError, type Code } from '../../base/error.ts';
import { withoutTrailingSlash } from '../../http/address.ts';
import { nameFailure } from '../../http/failure.ts';
import { openPool, type Pool } from '../../http/network.ts';
import type { Provider } from '../../providers/provider.ts';
import { served, type Session } from '../../sessions/session.ts';
import { explain } from '../explain.ts';
import type { ProgramServices } from '../program-services.ts';
import type { ProgramSessions } from '../program-sessions.ts';
import { forward, type HeldReply } from './forward.ts';
import { forClient, forUpstream, hasKey, isLocalProgram } from './headers.ts';
import { Paths } from './paths.ts';
import { RequestBody } from './request-body.ts';
import { scopesWanted, type WiderScopes } from './wider-scopes.ts';

const REPORT_WAIT_MS = 5000;
/** The relay answers at once, while the editor asks. */
const CALLER = { isInteractive: false, patienceMs: 0 };
/** Any other error is the upstream's, with 502. A 401 for "signed out" would start an MCP client's own sign-in. */
const STATUSES: Partial<Record<Code, number>> = {
  relayPathRefused: 400,
  relayKeyWrong: 401,
  relayForeignCaller: 403,
  relayMethodRefused: 405,
  unknownProvider: 503,
  notSignedIn: 503,
  accountNotChosen: 503,
  tokenNotRenewed: 503,
};

export interface RelayServices extends ProgramServices {
  readonly programs: ProgramSessions;
  readonly widerScopes: WiderScopes;
}

export interface RelayTarget {
  readonly providerKey: string;
  readonly upstream: string;
  /** The relay's path that stands for the upstream. */
  readonly mount: string;
  /** `undefined` until someone has asked for it. */
  key(): Promise<string | undefined> | string;
}

interface Exchange {
  readonly provider: Provider;
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly body: RequestBody;
  readonly path: string;
  readonly key: string;
}

/** A loopback HTTP server that forwards to one upstream, with the provider's token in place of its own key. */
export class Relay {
  readonly target: RelayTarget;
  /** Why the latest request got no answer from the upstream, until one does. */
  lastFailure: TokenFlowError | undefined;
  readonly #services: RelayServices;
  readonly #upstream: URL;
  readonly #paths: Paths;
  readonly #server = createServer({ requestTimeout: 0 }, (request, response) => void this.#answer(request, response));
  #pool: { provider: Provider; opened: Promise<Pool> } | undefined;

  constructor(services: RelayServices, target: RelayTarget) {
    this.target = target;
    this.#services = services;
    this.#upstream = new URL(target.upstream);
    this.#paths = new Paths(this.#upstream, target.mount);
    // `listen` reports its own. Any other costs one client its connection.
    this.#server.on('error', () => undefined);
  }

  /** `undefined` while it does not listen. */
  get port(): number | undefined {
    const address = this.#server.address();
    return typeof address === 'object' ? address?.port : undefined;
  }

  async listen(port: number): Promise<void> {
    await once(this.#server.listen({ port, host: '127.0.0.1', exclusive: true }), 'listening');
  }

  close(): void {
    this.#server.close().closeAllConnections();
    this.#retirePool();
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { providerKey } = this.target;
    const { url = '', method, headers } = request;
    const provider = this.#services.providers.get(providerKey);
    const body = new RequestBody(request);
    try {
      if (!isLocalProgram(headers)) throw new TokenFlowError('relayForeignCaller', {});
      const key = await this.target.key();
      if (key === undefined || !hasKey(headers, key)) throw new TokenFlowError('relayKeyWrong', { key: providerKey });
      if (!provider) throw new TokenFlowError('unknownProvider', { key: providerKey });
      if (method === 'TRACE') throw new TokenFlowError('relayMethodRefused', {});
      const path = url.includes(key) ? undefined : this.#paths.toUpstream(url);
      if (path === undefined) throw new TokenFlowError('relayPathRefused', {});
      await this.#relay({ provider, request, response, body, path, key });
      this.lastFailure = undefined;
    } catch (error) {
      this.#fail(response, toTokenFlowError(error), provider);
    }
    body.discard();
  }

  /** One more try for a token that is refused, and one for scopes that are missing. */
  async #relay(exchange: Exchange): Promise<void> {
    const { provider, response, body } = exchange;
    const { programs } = this.#services;
    const tried = new Set<number>();
    let session = await programs.sessionFor(provider, {}, CALLER);
    let held = await this.#send(exchange, session, await body.first());
    while (held && !tried.has(held.status)) {
      tried.add(held.status);
      await this.#mend(provider, session, held);
      const whole = await body.whole();
      const next = whole && (await programs.sessionFor(provider, {}, CALLER));
      const isSameAccount = next?.account.id === session.account.id;
      if (!next || !isSameAccount || served(next).accessToken === served(session).accessToken) break;
      session = next;
      held = await this.#send(exchange, session, whole);
    }
    if (!held) return;
    const { host } = this.#upstream;
    const scopes = scopesWanted(held).join(' ');
    if (scopes !== '') throw new TokenFlowError('upstreamWantsScopes', { host, scopes });
    // An MCP client answers the bare status with a sign-in of its own, too.
    if (this.#isMcp(provider)) throw new TokenFlowError('upstreamRefusesToken', { host, status: held.status });
    response.writeHead(held.status, held.body && forClient(held.headers)).end(held.body);
  }

  async #mend(provider: Provider, session: Session, held: HeldReply): Promise<void> {
    const { sessions, widerScopes, clock } = this.#services;
    if (held.status !== 401) return widerScopes.request(provider, session, scopesWanted(held));
    await waitAtMost(clock, REPORT_WAIT_MS, sessions.reportRejected(provider.key, served(session).accessToken));
  }

  async #send(exchange: Exchange, session: Session, body?: Buffer | Readable): Promise<HeldReply | undefined> {
    const { provider, request, response, path, key } = exchange;
    if (this.#pool?.provider !== provider) this.#retirePool();
    const pool = (this.#pool ??= {
      provider,
      opened: openPool(this.#upstream, provider.settings.entry.network ?? {}, this.#services),
    });
    const own = provider.headers(served(session).accessToken, session.binding.clientId);
    const { method = 'GET' } = request;
    const sent = { origin: this.#upstream.origin, path, method, headers: forUpstream(request.headers, key, own), body };
    const pass = (headers: IncomingHttpHeaders): IncomingHttpHeaders => {
      exchange.body.release();
      if (this.#isMcp(provider)) this.#services.noteUse('mcp');
      const passed = forClient(headers);
      if (typeof passed.location === 'string') passed.location = this.#paths.toClient(passed.location, path);
      return passed;
    };
    const holds = (status: number): boolean => status === 401 || (status === 403 && this.#isMcp(provider));
    let proxy: string | undefined;
    try {
      const opened = await pool.opened;
      proxy = opened.proxy;
      return response.destroyed ? undefined : await forward(opened.dispatcher, sent, response, { holds, pass });
    } catch (error) {
      // The proxy or a certificate may have changed.
      if (this.#pool === pool && !response.headersSent) this.#retirePool();
      throw isTokenFlowError(error) ? error : nameFailure(error, this.#upstream, proxy);
    }
  }

  #isMcp({ settings }: Provider): boolean {
    return withoutTrailingSlash(settings.entry.mcp ?? '') === withoutTrailingSlash(this.target.upstream);
  }

  /** Lets the requests that are under way finish. */
  #retirePool(): void {
    this.#pool?.opened.then(({ dispatcher }) => dispatcher.close()).catch(() => undefined);
    this.#pool = undefined;
  }

  /** The body has the form that the clients of OpenAI and Anthropic show to their users. */
  #fail(response: ServerResponse, error: TokenFlowError, provider: Provider | undefined): void {
    const status = STATUSES[error.code] ?? 502;
    if (status === 502 && error.message !== this.lastFailure?.message) {
      this.#services.log.warn(`${this.target.providerKey}: relay: ${error.message}`);
      this.lastFailure = error;
    }
    // Only a broken connection tells the client that it has not got the whole reply.
    if (response.headersSent) return void response.destroy();
    // Whoever has no key learns nothing of the provider.
    const message = explain(this.#services, error, status >= 500 ? provider : undefined);
    const headers = { 'Content-Type': 'application/json', 'X-Should-Retry': String(error.retryable) };
    response
      .writeHead(status, headers)
      .end(JSON.stringify({ error: { type: 'tokenflow', code: error.code, message } }));
  }
}
