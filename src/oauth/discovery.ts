import { hasCode, toTokenFlowError, TokenFlowError } from '../base/error.ts';
import { isSecureAddress, requireSecureAddress, withoutTrailingSlash } from '../http/address.ts';
import type { Transport } from '../http/transport.ts';
import type { Endpoints, EndpointName } from './endpoints.ts';
import { sameIssuer, canonicalIssuer } from './issuer.ts';
import { findProtectedResource, type ProtectedResource, readProtectedResource } from './protected-resource.ts';
import { Refusal } from './refusal.ts';
import { type Reply, send } from './reply.ts';

export interface Metadata {
  readonly issuer: string;
  /** As the server wrote them: each is checked when it is used, since settings may replace a bad one. */
  readonly endpoints: Endpoints;
  readonly registration: string | undefined;
  readonly authMethods: string[] | undefined;
  readonly grantTypes: string[] | undefined;
  readonly scopes: string[] | undefined;
  readonly pkceMethods?: string[] | undefined;
  /** RFC 9207 §3. */
  readonly namesIssuer: boolean;
  /** Set where the address that was asked is an API, which led to this server. */
  readonly resource?: ProtectedResource;
}

/** OpenID Connect Discovery §4, then RFC 8414 §3.1, then each one's suffix in the other's place. */
function documentAddresses(issuer: string): Set<string> {
  const base = canonicalIssuer(issuer);
  const { origin, pathname } = new URL(base);
  const path = withoutTrailingSlash(pathname);
  return new Set([
    `${base}/.well-known/openid-configuration`,
    `${origin}/.well-known/oauth-authorization-server${path}`,
    `${base}/.well-known/oauth-authorization-server`,
    `${origin}/.well-known/openid-configuration${path}`,
  ]);
}

/** An authorization server's own document. */
async function findDocument(transport: Transport, issuer: string, signal?: AbortSignal): Promise<Metadata> {
  const errors: TokenFlowError[] = [];
  let reason: string | undefined;
  for (const url of documentAddresses(issuer)) {
    let reply: Reply;
    try {
      reply = await send(transport, { url, signal });
    } catch (error) {
      // What a site does with an unknown path says nothing of the next one.
      if (!hasCode(error, 'redirectRefused', 'redirectLoop', 'replyTooLarge')) throw error;
      errors.push(toTokenFlowError(error));
      continue;
    }
    const actual = reply.ok ? reply.fields.text('issuer') : undefined;
    if (actual !== undefined && sameIssuer(issuer, actual)) return readMetadata(reply, actual);
    const refusal = new Refusal(reply);
    reason ??= refusal.reason;
    if (actual !== undefined) {
      const details = { document: url, expected: issuer, actual: reply.quote(actual) };
      errors.push(new TokenFlowError('documentOfOtherIssuer', details));
    } else if (refusal.limitsRate) {
      throw refusal.toError('issuer');
    } else if (reply.status >= 500 || (reply.ok && reply.kind === 'data')) {
      errors.push(refusal.toError('issuer'));
    }
  }
  const failure = errors.find(({ code }) => code === 'documentOfOtherIssuer') ?? errors[0];
  throw failure ?? new TokenFlowError('discoveryFailed', { issuer, reason: reason ?? '' }, { retryable: true });
}

/** The first of a resource's authorization servers that can be found. */
export async function follow(transport: Transport, resource: ProtectedResource, signal?: AbortSignal): Promise<Metadata> {
  let failure: unknown;
  for (const issuer of resource.servers) {
    try {
      const address = requireSecureAddress('authorization_servers', issuer);
      return { ...(await findDocument(transport, canonicalIssuer(address), signal)), resource };
    } catch (error) {
      if (hasCode(error, 'cancelled')) throw error;
      failure ??= error;
    }
  }
  throw failure;
}

/** `issuer` is an authorization server, or an API that names one (RFC 9728). */
export async function discover(transport: Transport, issuer: string, signal?: AbortSignal): Promise<Metadata> {
  try {
    return await findDocument(transport, issuer, signal);
  } catch (error) {
    const answered = [
      'discoveryFailed',
      'documentOfOtherIssuer',
      'badReply',
      'serverFailed',
      'requestRefused',
    ] as const;
    if (!hasCode(error, ...answered, 'redirectRefused', 'redirectLoop', 'replyTooLarge')) throw error;
    const resource = await findProtectedResource(transport, issuer, signal);
    if (!resource) throw error;
    return follow(transport, resource, signal);
  }
}

/** Takes the document at this very address, whichever issuer it names. */
export async function discoverAt(transport: Transport, url: string, signal?: AbortSignal): Promise<Metadata> {
  const reply = await send(transport, { url, signal });
  const issuer = reply.ok ? reply.fields.text('issuer') : undefined;
  if (issuer !== undefined) return readMetadata(reply, issuer);
  const resource = readProtectedResource(reply);
  if (resource) return follow(transport, resource, signal);
  const refusal = new Refusal(reply);
  if (reply.status >= 500 || refusal.limitsRate) throw refusal.toError('issuer');
  throw new TokenFlowError('documentUnusable', { document: url, reason: refusal.reason }, { retryable: true });
}

export function readMetadata({ fields }: Reply, issuer: string): Metadata {
  const registration = fields.text('registration_endpoint');
  return {
    issuer,
    endpoints: {
      device: fields.text('device_authorization_endpoint'),
      token: fields.text('token_endpoint'),
      userinfo: fields.text('userinfo_endpoint'),
      revoke: fields.text('revocation_endpoint'),
      authorize: fields.text('authorization_endpoint'),
    },
    registration: registration !== undefined && isSecureAddress(registration) ? registration : undefined,
    authMethods: fields.list('token_endpoint_auth_methods_supported'),
    grantTypes: fields.list('grant_types_supported'),
    scopes: fields.list('scopes_supported'),
    pkceMethods: fields.list('code_challenge_methods_supported'),
    namesIssuer: fields.flag('authorization_response_iss_parameter_supported') ?? false,
  };
}

export function discoveredEndpoint(metadata: Metadata | undefined, name: EndpointName): string | undefined {
  const address = metadata?.endpoints[name];
  return address === undefined ? undefined : requireSecureAddress(name, address);
}
