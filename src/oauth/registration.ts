import { TokenFlowError } from '../base/error.ts';
import type { Transport } from '../http/transport.ts';
import { jsonBody } from './client.ts';
import { DEVICE_GRANT } from './dialect.ts';
import type { Metadata } from './discovery.ts';
import { Refusal } from './refusal.ts';
import { type Reply, send } from './reply.ts';

const MOST_REQUESTS = 6;
const METHODS = ['none', 'client_secret_basic', 'client_secret_post'];
const CODE_GRANT = 'authorization_code';

export interface Registration {
  readonly endpoint: string;
  readonly metadata: Metadata;
  readonly device: boolean;
  readonly redirectUri: string;
  /** Whether the address may be given with `localhost`, or with no port, to a server that wants that. */
  readonly mayRespell: boolean;
  readonly scopes: readonly string[];
  readonly resource: string | undefined;
  readonly signal: AbortSignal;
}

export interface RegisteredClient {
  readonly id: string;
  readonly secret: string | undefined;
  readonly authMethod: string;
  /** As it was registered. */
  readonly redirectUri: string | undefined;
  /** `undefined` where it was registered without any. */
  readonly allowedScopes: string[] | undefined;
}

/** RFC 7591 §2. A field with nothing to say is left out, since servers refuse empty ones. */
interface Body {
  readonly client_name: string;
  readonly application_type?: string | undefined;
  readonly token_endpoint_auth_method: string;
  readonly grant_types: readonly string[];
  readonly response_types?: readonly string[] | undefined;
  readonly redirect_uris?: readonly string[] | undefined;
  readonly scope?: string | undefined;
  /** Better Auth lets a client ask only for the resources that it registered. Others ignore the field. */
  readonly resources?: readonly string[] | undefined;
}

/** A smaller thing to ask for, and the words of a refusal that it answers. */
type Concession = readonly [RegExp, Partial<Body>];

function firstBody({ metadata, device, redirectUri, scopes, resource }: Registration): Body {
  // A client with no redirect address needs an empty `response_types`, so a device client gets both grants if it can.
  const withCode =
    !device || (metadata.endpoints.authorize !== undefined && metadata.grantTypes?.includes(CODE_GRANT) !== false);
  return {
    client_name: 'TokenFlow',
    application_type: 'native',
    token_endpoint_auth_method: METHODS.find((name) => metadata.authMethods?.includes(name)) ?? 'none',
    // Many servers refresh without listing that grant.
    grant_types: [...(device ? [DEVICE_GRANT] : []), ...(withCode ? [CODE_GRANT] : []), 'refresh_token'],
    response_types: withCode ? ['code'] : undefined,
    redirect_uris: withCode ? [redirectUri] : undefined,
    scope: scopes.join(' ') || undefined,
    resources: resource === undefined ? undefined : [resource],
  };
}

function concessions(body: Body, { metadata, device, redirectUri, mayRespell, scopes }: Registration): Concession[] {
  const without = (grant: string): string[] => body.grant_types.filter((other) => other !== grant);
  const listed = scopes.filter((scope) => metadata.scopes?.includes(scope)).join(' ') || undefined;
  const deviceOnly = { grant_types: without(CODE_GRANT), redirect_uris: undefined, response_types: undefined };
  const forDevice: Concession[] = [
    [/\b(redirect|response types?|authorization code)\b/, deviceOnly],
    [/\b(redirect|response types?)\b/, { ...deviceOnly, response_types: [] }],
    [/\bredirect\b/, { redirect_uris: [redirectUri] }],
  ];
  // Some servers take only `localhost`, and Matrix's only an address with no port.
  const spellings = [redirectUri.replace('//127.0.0.1', '//localhost'), redirectUri.replace(/:\d+(?=\/)/, '')];
  const forCode = (mayRespell ? spellings : []).map((uri): Concession => [/\bredirect\b/, { redirect_uris: [uri] }]);
  const nextMethod = METHODS[METHODS.indexOf(body.token_endpoint_auth_method) + 1];
  return [
    [/\bscopes?\b/, { scope: body.scope && listed }],
    [/\bscopes?\b/, { scope: undefined }],
    [/\brefresh token\b|\bgrant types?\b/, { grant_types: without('refresh_token') }],
    ...(device ? forDevice : forCode),
    [/\b(resources?|invalid target)\b/, { resources: undefined }],
    [/\b(application type|native)\b/, { application_type: undefined }],
    [/\b(auth(entication)? method|public client)/, nextMethod ? { token_endpoint_auth_method: nextMethod } : {}],
  ];
}

function readClient(reply: Reply, body: Body, device: boolean): RegisteredClient | undefined {
  const fields = reply.ok ? reply.fields.holderOf('client_id') : undefined;
  const id = fields?.text('client_id');
  if (!fields || id === undefined) return undefined;
  const granted = fields.list('grant_types') ?? [];
  if (device && granted.length > 0 && !granted.some((grant) => grant.endsWith('device_code'))) {
    throw new TokenFlowError('registrationRefused', { reason: reply.quote(`grant_types: ${granted.join(' ')}`) });
  }
  // A server that hands out a secret unasked, and names no method, still wants it.
  const asked = body.token_endpoint_auth_method;
  const secret = fields.text('client_secret');
  const unasked = secret !== undefined && asked === 'none';
  const authMethod = fields.text('token_endpoint_auth_method') ?? (unasked ? 'client_secret_post' : asked);
  return {
    id,
    secret,
    authMethod,
    redirectUri: body.redirect_uris?.[0],
    allowedScopes: fields.list('scope') ?? body.scope?.split(' '),
  };
}

/**
 * RFC 7591 §3, as a public native client wherever the server allows one (RFC 8252 §8.4). Where the server objects, this
 * gives up what the refusal names and asks again. Where it names nothing, one thing at a time is left out.
 */
export async function registerClient(transport: Transport, registration: Registration): Promise<RegisteredClient> {
  const { endpoint, device, signal } = registration;
  const tried = new Set<string>();
  const reasons: string[] = [];
  let base = firstBody(registration);
  for (let body: Body | undefined = base; body && tried.size < MOST_REQUESTS;) {
    tried.add(JSON.stringify(body));
    const reply = await send(transport, { url: endpoint, ...jsonBody(body), signal });
    const client = readClient(reply, body, device);
    if (client) return client;
    const refusal = new Refusal(reply);
    const error = refusal.toError('client_id');
    if (error.code === 'rateLimited' || error.code === 'serverFailed') throw error;
    reasons.push(refusal.reason);

    const untried = (from: Body, named: boolean): Body | undefined =>
      concessions(from, registration)
        .filter(([words]) => !named || refusal.says(words))
        .map(([, change]) => ({ ...from, ...change }))
        .find((next) => !tried.has(JSON.stringify(next)));
    const refusesFlow = device && refusal.says(/\bdevice\b/);
    const answer: Body | undefined = refusesFlow ? undefined : untried(body, true);
    const worthGuessing = !refusesFlow && (reply.status === 400 || reply.status === 422);
    base = answer ?? base;
    body = answer ?? (worthGuessing ? untried(base, false) : undefined);
  }
  throw new TokenFlowError('registrationRefused', { reason: reasons[0] ?? '' });
}
