import { TokenFlowError } from '../../base/error.ts';
import { joinScopes } from '../../oauth/dialect.ts';
import { carryOver, readRefreshReply } from '../../oauth/refresh.ts';
import { Refusal } from '../../oauth/refusal.ts';
import type { Reply } from '../../oauth/reply.ts';
import { forConsumers, readRefreshToken } from '../../oauth/token-reply.ts';
import type { Tokens } from '../../oauth/tokens.ts';
import { renewAsClient } from './client-sign-in.ts';
import type { Clients } from './clients.ts';
import type { Credential, RefreshHooks } from './connection.ts';
import type { Server } from './server.ts';

export async function refresh(
  server: Server,
  clients: Clients,
  credential: Credential,
  { beforeSend, onRotated }: RefreshHooks,
): Promise<Tokens> {
  const { hooks, transport, dialect } = server;
  const { tokens, binding } = credential;
  const { refreshToken } = tokens;
  if (!server.owns(binding)) throw new TokenFlowError('otherServer', {});
  if (tokens.byClientCredentials) return renewAsClient(server, clients, credential);
  if (refreshToken === undefined) throw new TokenFlowError('refreshTokenMissing', {});
  const reply = await (hooks.protocol?.refresh(transport, binding.endpoint, refreshToken, beforeSend) ??
    request(server, clients, credential, beforeSend));
  try {
    return forConsumers(carryOver(tokens, readRefreshReply(reply, dialect)), dialect);
  } catch (error) {
    const rotated = readRefreshToken(reply);
    if (rotated !== undefined && rotated !== refreshToken) onRotated?.(rotated);
    const refusal = new Refusal(reply);
    if (refusal.deniesClient && (await clients.retire(binding))) {
      throw new TokenFlowError('clientGone', { reason: refusal.reason });
    }
    throw error;
  }
}

/** RFC 6749 §6. A server that objects to what the request has or lacks gets one more, mended. */
async function request(
  server: Server,
  clients: Clients,
  { tokens, binding, scopes: asked = [] }: Credential,
  beforeSend: (() => void) | undefined,
): Promise<Reply> {
  const { dialect, preset, entry, takesJson } = server;
  const { endpoint } = binding;
  if (binding.takesJson !== undefined && !takesJson.has(endpoint)) takesJson.set(endpoint, binding.takesJson);
  const client = await clients.forBinding(binding);
  const scopes = new Set([...(asked.length > 0 ? asked : (tokens.scopes ?? [])), ...(preset.neededScopes ?? [])]);
  const scope = entry.params?.scope === null ? undefined : joinScopes(dialect, [...scopes]);
  const params = {
    grant_type: 'refresh_token',
    refresh_token: tokens.refreshToken,
    redirect_uri: dialect.refreshWithRedirectUri && server.redirectUri,
    resource: (binding.resource === undefined ? entry.params?.resource : binding.resource) ?? undefined,
    scope: dialect.refreshWithScope && scope,
  };
  const reply = await client.post(endpoint, params, { beforeSend });
  const refusal = new Refusal(reply);
  if (reply.ok || !refusal.isRefusal || refusal.endsGrant(dialect.deadGrant)) return reply;

  // Entra, set up by its issuer alone, makes both of these objections.
  const missesScope = params.scope === undefined && scope !== undefined && refusal.says(/\bscopes?\b|\bfor itself\b/);
  // Where the server refuses the resource itself, a token for no resource is of use only to a session that had none.
  const refusesTarget = refusal.is('invalid_target') && !refusal.says(/\bresource parameter\b/);
  const objects = refusesTarget ? binding.resource === undefined : refusal.says(/\bresource\b/);
  const dropsResource = params.resource !== undefined && objects;
  if (!missesScope && !dropsResource) return reply;
  const mended = { ...params, ...(missesScope && { scope }), ...(dropsResource && { resource: undefined }) };
  return client.post(endpoint, mended, { beforeSend });
}
