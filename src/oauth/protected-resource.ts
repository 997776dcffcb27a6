import { hasCode, TokenFlowError } from '../base/error.ts';
import { isSecureAddress, withoutTrailingSlash } from '../http/address.ts';
import type { Transport } from '../http/transport.ts';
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

function challengeParam(reply: Reply | undefined, name: string): string | undefined {
  const pattern = new RegExp(`(?:^|[\\s,])${name}\\s*=\\s*(?:"([^"]*)"|([^\\s,]+))`, 'i');
  const [, quoted, bare] = pattern.exec(reply?.headers.get('www-authenticate') ?? '') ?? [];
  return quoted ?? bare;
}

/** RFC 9728 §3.3: or an API could get tokens that are meant for another. It may speak for all that lies below it. */
function speaksFor(id: string, address: URL): boolean {
  const resource = URL.parse(id);
  if (resource?.origin !== address.origin) return false;
  return `${withoutTrailingSlash(address.pathname)}/`.startsWith(`${withoutTrailingSlash(resource.pathname)}/`);
}

function tryGet(transport: Transport, url: string, signal: AbortSignal | undefined): Promise<Reply | undefined> {
  return send(transport, { url, signal }).catch((error: unknown) => {
    if (hasCode(error, 'cancelled')) throw error;
    return undefined;
  });
}

/** Looks where the API's 401 points (RFC 9728 §5.1), and then at the well-known places (§3.1). */
export async function findProtectedResource(
  transport: Transport,
  address: string,
  signal?: AbortSignal,
): Promise<ProtectedResource | undefined> {
  const api = new URL(address);
  const path = withoutTrailingSlash(api.pathname);
  const challenge = await tryGet(transport, address, signal);
  const named = URL.parse(challengeParam(challenge, 'resource_metadata') ?? SUFFIX + path, address)?.href ?? '';
  const places = [named, api.origin + SUFFIX + path, api.origin + path + SUFFIX, api.origin + SUFFIX];

  const needed = splitList(challengeParam(challenge, 'scope') ?? '');
  let mismatch: TokenFlowError | undefined;
  for (const url of new Set(places.filter(isSecureAddress))) {
    const reply = await tryGet(transport, url, signal);
    const resource = reply && readProtectedResource(reply);
    if (!resource) continue;
    if (speaksFor(resource.id, api)) return needed.length > 0 ? { ...resource, scopes: needed } : resource;
    mismatch ??= new TokenFlowError('resourceMismatch', { expected: address, actual: reply.quote(resource.id) });
  }
  if (mismatch) throw mismatch;
  // MCP servers from before RFC 9728 only ask for a token, and have their authorization server at their root.
  const asksForToken =
    challenge?.status === 401 && /^bearer\b/i.test(challenge.headers.get('www-authenticate') ?? 'bearer');
  return asksForToken && path !== '' ? { id: address, servers: [api.origin], scopes: needed } : undefined;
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
  return resource && speaksFor(resource.id, api) ? resource : undefined;
}
