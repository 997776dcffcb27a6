import { hasCode, TokenFlowError } from '../base/error.ts';
import { isSecureAddress, isWithin, withoutTrailingSlash } from '../http/address.ts';
import type { Transport } from '../http/transport.ts';
import { challengeParam } from './challenge.ts';
import { splitList } from './fields.ts';
import { type Reply, send } from './reply.ts';

const SUFFIX = '/.well-known/oauth-protected-resource';

/** What an API says of itself (RFC 9728 §2). */
export interface ProtectedResource {
  /** The value for the `resource` parameter. */
  readonly id: string;
  /** The issuers whose tokens it takes; never empty. */
  readonly servers: readonly string[];
  readonly scopes: readonly string[];
}

export function readProtectedResource({ ok, fields }: Reply): ProtectedResource | undefined {
  const id = fields.text('resource');
  const servers = fields.list('authorization_servers') ?? [];
  if (!ok || id === undefined || servers.length === 0) return undefined;
  return { id, servers, scopes: fields.list('scopes_supported') ?? [] };
}

function tryGet(transport: Transport, url: string, signal: AbortSignal | undefined): Promise<Reply | undefined> {
  return send(transport, { url, signal }).catch((error: unknown) => {
    if (hasCode(error, 'cancelled')) throw error;
    return undefined;
  });
}

/** Looks where the API's 401 points (RFC 9728 §5.1), and then at the well-known places (§3.1). */
export async function findResourceMetadata(
  transport: Transport,
  address: string,
  challenge: Reply | undefined,
  signal?: AbortSignal,
): Promise<ProtectedResource | undefined> {
  const api = new URL(address);
  const path = withoutTrailingSlash(api.pathname);
  const header = challenge?.headers.get('www-authenticate');
  const named = URL.parse(challengeParam(header, 'resource_metadata') ?? SUFFIX + path, address)?.href ?? '';
  const places = [named, api.origin + SUFFIX + path, api.origin + path + SUFFIX, api.origin + SUFFIX];

  const needed = challengedScopes(challenge);
  let mismatch: TokenFlowError | undefined;
  for (const url of new Set(places.filter(isSecureAddress))) {
    const reply = await tryGet(transport, url, signal);
    const resource = reply && readProtectedResource(reply);
    if (!resource) continue;
    // RFC 9728 §3.3: or an API could get tokens that are meant for another. It may speak for all that lies below it.
    if (isWithin(address, resource.id)) return needed.length > 0 ? { ...resource, scopes: needed } : resource;
    mismatch ??= new TokenFlowError('resourceMismatch', { expected: address, actual: reply.quote(resource.id) });
  }
  if (mismatch) throw mismatch;
  return undefined;
}

export function challengedScopes(challenge: Reply | undefined): string[] {
  return splitList(challengeParam(challenge?.headers.get('www-authenticate'), 'scope') ?? '');
}

export function asksForToken(reply: Reply | undefined): boolean {
  return reply?.status === 401 && /^bearer\b/i.test(reply.headers.get('www-authenticate') ?? 'bearer');
}

/** What the API at this address says of itself. */
export async function findProtectedResource(
  transport: Transport,
  address: string,
  signal?: AbortSignal,
): Promise<ProtectedResource | undefined> {
  const challenge = await tryGet(transport, address, signal);
  const resource = await findResourceMetadata(transport, address, challenge, signal);
  const { origin, pathname } = new URL(address);
  if (resource || !asksForToken(challenge) || withoutTrailingSlash(pathname) === '') return resource;
  // MCP servers from before RFC 9728 only ask for a token, and have their authorization server at their root.
  return { id: address, servers: [origin], scopes: challengedScopes(challenge) };
}

/** What a server says of itself where it is its own API, as an MCP server often is. */
export async function findOwnResource(
  transport: Transport,
  issuer: string,
  signal?: AbortSignal,
): Promise<ProtectedResource | undefined> {
  const api = new URL(issuer);
  const reply = await tryGet(transport, api.origin + SUFFIX + withoutTrailingSlash(api.pathname), signal);
  const resource = reply && readProtectedResource(reply);
  return resource && isWithin(issuer, resource.id) ? resource : undefined;
}
