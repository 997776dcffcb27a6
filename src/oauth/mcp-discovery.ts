// https://modelcontextprotocol.io/specification/2025-11-25/basic/authorization
import { TokenFlowError } from '../base/error.ts';
import { originOf } from '../http/address.ts';
import type { Transport } from '../http/transport.ts';
import { challengeParam } from './challenge.ts';
import { jsonBody } from './client.ts';
import { follow, readMetadata, type Metadata } from './discovery.ts';
import { asksForToken, challengedScopes, findResourceMetadata, type ProtectedResource } from './protected-resource.ts';
import { Refusal } from './refusal.ts';
import { type Reply, send } from './reply.ts';

/** Many MCP servers ask for a token only in reply to a POST. A ping changes nothing there. */
function knock(transport: Transport, url: string, signal: AbortSignal | undefined): Promise<Reply> {
  const request = jsonBody({ jsonrpc: '2.0', id: 0, method: 'ping' });
  const headers = { ...request.headers, Accept: 'application/json, text/event-stream' };
  return send(transport, { url, ...request, headers, signal });
}

/** What an MCP server says of itself, for an entry that names the authorization server on its own. */
export async function describeMcpServer(
  transport: Transport,
  address: string,
  issuer: string,
  signal?: AbortSignal,
): Promise<ProtectedResource> {
  const challenge = await knock(transport, address, signal);
  const resource = await findResourceMetadata(transport, address, challenge, signal);
  return resource ?? { id: address, servers: [issuer], scopes: challengedScopes(challenge) };
}

/** Finds the authorization server of an MCP server. */
export async function discoverFromMcp(transport: Transport, address: string, signal?: AbortSignal): Promise<Metadata> {
  const challenge = await knock(transport, address, signal);
  const resource = await findResourceMetadata(transport, address, challenge, signal);
  if (resource) return follow(transport, resource, signal);
  const refusal = new Refusal(challenge);
  if (challenge.status >= 500 || refusal.limitsRate) throw refusal.toError('issuer');
  const named = challengeParam(challenge.headers.get('www-authenticate'), 'resource_metadata');
  if (named !== undefined) {
    throw new TokenFlowError('mcpMetadataMissing', { document: challenge.quote(named) }, { retryable: true });
  }
  if (!asksForToken(challenge)) throw new TokenFlowError('mcpWithoutOAuth', { address, status: challenge.status });
  const own = { id: address, servers: [originOf(address)], scopes: challengedScopes(challenge) };
  return { ...(await atRoot(transport, originOf(address), signal)), resource: own };
}

/** The specification of 2025-03-26 has the authorization server at the root, with fixed paths if it has no document. */
async function atRoot(transport: Transport, origin: string, signal: AbortSignal | undefined): Promise<Metadata> {
  for (const name of ['oauth-authorization-server', 'openid-configuration']) {
    const reply = await send(transport, { url: `${origin}/.well-known/${name}`, signal });
    const issuer = reply.ok ? reply.fields.text('issuer') : undefined;
    if (issuer !== undefined && originOf(issuer) === origin) return readMetadata(reply, issuer);
    if (issuer !== undefined) {
      const details = { document: reply.url, expected: origin, actual: reply.quote(issuer) };
      throw new TokenFlowError('documentOfOtherIssuer', details);
    }
    if (reply.status >= 500) throw new Refusal(reply).toError('issuer');
  }
  return {
    issuer: origin,
    endpoints: { authorize: `${origin}/authorize`, token: `${origin}/token` },
    registration: `${origin}/register`,
    authMethods: undefined,
    grantTypes: undefined,
    scopes: undefined,
    namesIssuer: false,
  };
}
