import type { HttpRequest, Transport } from '../http/transport.ts';
import { definedParams, type Dialect, type Params } from './dialect.ts';
import { formEncode } from './redact.ts';
import { Refusal } from './refusal.ts';
import { type Reply, send } from './reply.ts';

/** The third is Basic with `client_id` in the body too, which some servers demand and Okta refuses. */
export const AUTH_METHODS = ['client_secret_basic', 'client_secret_post', 'client_secret_basic_with_id'] as const;
/** `none`: Authlib gives a public client a secret too, and wants it only at some endpoints. */
export type AuthMethod = (typeof AUTH_METHODS)[number] | 'none';

export interface ClientCredentials {
  readonly id: string;
  readonly secret?: string | undefined;
  /** The ways to send the secret, in the order to try them. */
  readonly methods: readonly [AuthMethod, ...AuthMethod[]];
}

/** The way to a server, with what has been learnt of its endpoints. */
export interface ServerAccess {
  readonly transport: Transport;
  readonly dialect: Dialect;
  /** By address: whether it takes JSON or a form, where that is not what the dialect says. */
  readonly takesJson: Map<string, boolean>;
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

function refusesEncoding(reply: Reply): boolean {
  if (reply.status === 415) return true;
  const words = /\b(content|media) type\b|\b(invalid|valid|malformed|parse|parsing|expected) (as )?json\b/;
  return (reply.status === 400 || reply.status === 422) && new Refusal(reply).says(words);
}

function missesClientId(reply: Reply): boolean {
  const words = /\bclient id\b|^missing (required )?parameters?$/;
  return reply.status >= 400 && reply.status < 500 && new Refusal(reply).says(words);
}

function refusesClient(reply: Reply): boolean {
  const refusal = new Refusal(reply);
  // A server that calls the refresh token dead has accepted the client.
  return (refusal.blamesClient || missesClientId(reply)) && !refusal.endsGrant();
}

/** Posts to a server's endpoints as one client (RFC 6749 §2.3.1). */
export class OAuthClient {
  readonly id: string;
  readonly secret: string | undefined;
  readonly dialect: Dialect;
  readonly #server: ServerAccess;
  #methods: ClientCredentials['methods'];

  constructor(server: ServerAccess, credentials: ClientCredentials) {
    this.id = credentials.id;
    this.secret = credentials.secret;
    this.dialect = server.dialect;
    this.#server = server;
    this.#methods = credentials.methods;
  }

  /** The way of sending the secret that the server last took. */
  get method(): AuthMethod {
    return this.#methods[0];
  }

  async post(url: string, params: Params, options: PostOptions = {}): Promise<Reply> {
    const [first, ...others] = this.#methods;
    const reply = await this.#postEitherWay(url, params, first, options);
    if (this.secret === undefined || options.withoutSecret || !refusesClient(reply)) return reply;
    // Discovery lists the ways that a server knows, not the one that this client was registered with.
    for (const method of missesClientId(reply) ? others.toReversed() : others) {
      const retry = await this.#postEitherWay(url, params, method, options);
      if (refusesClient(retry)) continue;
      // An outage says nothing of the method.
      if (retry.status < 500) this.#methods = [method, ...this.#methods.filter((other) => other !== method)];
      return retry;
    }
    return reply;
  }

  /** Better Auth's device plugin takes only JSON, while the OAuth provider beside it takes only forms. */
  async #postEitherWay(url: string, params: Params, method: AuthMethod, options: PostOptions): Promise<Reply> {
    const { takesJson } = this.#server;
    const json = takesJson.get(url) ?? this.dialect.encoding === 'json';
    const reply = await this.#post(url, params, method, json, options);
    if (!refusesEncoding(reply)) return reply;
    const retry = await this.#post(url, params, method, !json, options);
    if (refusesEncoding(retry)) return reply;
    takesJson.set(url, !json);
    return retry;
  }

  #post(url: string, params: Params, method: AuthMethod, json: boolean, options: PostOptions): Promise<Reply> {
    const secret = options.withoutSecret || method === 'none' ? undefined : this.secret;
    const inHeader = secret !== undefined && method !== 'client_secret_post';
    const basic = inHeader ? btoa(`${formEncode(this.id)}:${formEncode(secret)}`) : undefined;
    const id = inHeader && method === 'client_secret_basic' ? {} : { client_id: this.id };
    const all: Params = { ...params, ...id, client_secret: inHeader ? undefined : secret };
    const content = json ? jsonBody(all) : formBody(all);
    return send(this.#server.transport, {
      url,
      ...content,
      headers: { ...content.headers, ...(basic === undefined ? {} : { Authorization: `Basic ${basic}` }) },
      secrets: [...SECRET_PARAMS.map((name) => all[name]), secret, basic].filter((value) => value !== undefined),
      signal: options.signal,
      beforeSend: options.beforeSend,
    });
  }
}
