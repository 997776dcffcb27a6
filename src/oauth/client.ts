import type { HttpRequest, Transport } from '../http/transport.ts';
import { definedParams, type Dialect, type Params } from './dialect.ts';
import { formEncode } from './redact.ts';
import { Refusal } from './refusal.ts';
import { type Reply, send } from './reply.ts';

export type AuthMethod = 'client_secret_basic' | 'client_secret_post';

export interface ClientCredentials {
  readonly id: string;
  readonly secret?: string | undefined;
  /** The ways to send the secret, in the order to try them. */
  readonly methods: readonly [AuthMethod, ...AuthMethod[]];
}

export type PostOptions = Pick<HttpRequest, 'signal' | 'beforeSend'> & { readonly withoutSecret?: boolean | undefined };

const SECRET_PARAMS = ['device_code', 'code', 'code_verifier', 'refresh_token', 'token', 'client_secret'];

export function jsonBody(value: unknown): Pick<HttpRequest, 'method' | 'headers' | 'body'> {
  return { method: 'POST', headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(value) };
}

function formBody(params: Params): Pick<HttpRequest, 'method' | 'headers' | 'body'> {
  const body = new URLSearchParams(definedParams(params)).toString();
  return { method: 'POST', headers: { 'Content-Type': 'application/x-www-form-urlencoded' }, body };
}

/** Posts to a server's endpoints as one client (RFC 6749 §2.3.1). */
export class OAuthClient {
  readonly id: string;
  readonly secret: string | undefined;
  readonly dialect: Dialect;
  readonly #transport: Transport;
  #methods: ClientCredentials['methods'];

  constructor(transport: Transport, dialect: Dialect, credentials: ClientCredentials) {
    this.id = credentials.id;
    this.secret = credentials.secret;
    this.dialect = dialect;
    this.#transport = transport;
    this.#methods = credentials.methods;
  }

  /** The way of sending the secret that the server last took. */
  get method(): AuthMethod {
    return this.#methods[0];
  }

  async post(url: string, params: Params, options: PostOptions = {}): Promise<Reply> {
    const [first, second] = this.#methods;
    const reply = await this.#post(url, params, first, options);
    if (!second || this.secret === undefined || !new Refusal(reply).blamesClient) return reply;
    // Discovery lists the ways that a server knows, not the one that this client was registered with.
    const retry = await this.#post(url, params, second, options);
    if (new Refusal(retry).blamesClient) return reply;
    this.#methods = [second, first];
    return retry;
  }

  #post(url: string, params: Params, method: AuthMethod, options: PostOptions): Promise<Reply> {
    const secret = options.withoutSecret ? undefined : this.secret;
    const inHeader = secret !== undefined && method === 'client_secret_basic';
    const basic = inHeader ? btoa(`${formEncode(this.id)}:${formEncode(secret)}`) : undefined;
    // Okta refuses a client that is named in both places.
    const all: Params = inHeader ? params : { ...params, client_id: this.id, client_secret: secret };
    const content = this.dialect.encoding === 'json' ? jsonBody(all) : formBody(all);
    return send(this.#transport, {
      url,
      ...content,
      headers: { ...content.headers, ...(basic === undefined ? {} : { Authorization: `Basic ${basic}` }) },
      secrets: [...SECRET_PARAMS.map((name) => all[name]), secret, basic].filter((value) => value !== undefined),
      signal: options.signal,
      beforeSend: options.beforeSend,
    });
  }
}
