import type { OAuthClient } from './client.ts';
import { joinScopes, type Overrides, withOverrides } from './dialect.ts';
import { Refusal } from './refusal.ts';
import { readTokens } from './token-reply.ts';
import type { Tokens } from './tokens.ts';

export interface ClientCredentialsRequest {
  readonly tokenEndpoint: string;
  readonly scopes: readonly string[];
  readonly resource: string | undefined;
  readonly params: Overrides;
  readonly signal?: AbortSignal;
}

/** RFC 6749 §4.4. The same request renews the token, so a refresh token is not kept. */
export async function requestClientToken(client: OAuthClient, request: ClientCredentialsRequest): Promise<Tokens> {
  const { scopes, resource, params, signal } = request;
  const optional = withOverrides({}, { ...params, resource }, { scope: joinScopes(client.dialect, scopes) });
  const reply = await client.post(request.tokenEndpoint, { ...optional, grant_type: 'client_credentials' }, { signal });
  const tokens = readTokens(reply, client.dialect);
  if (!tokens) throw new Refusal(reply).toError('access_token');
  const withoutRefresh = { refreshToken: undefined, refreshExpiresAt: undefined, refreshValidFrom: undefined };
  return { ...tokens, ...withoutRefresh, byClientCredentials: true };
}
