import type { OAuthClient } from './client.ts';
import { Refusal } from './refusal.ts';
import type { Tokens } from './tokens.ts';

/** RFC 7009. False where the server does not revoke this kind of token. */
export async function revokeTokens(client: OAuthClient, endpoint: string, tokens: Tokens): Promise<boolean> {
  const { dialect } = client;
  const refreshToken = dialect.revokesAccessToken ? undefined : tokens.refreshToken;
  const hint = refreshToken === undefined ? 'access_token' : 'refresh_token';
  const reply = await client.post(endpoint, {
    token: refreshToken ?? tokens.accessToken,
    token_type_hint: dialect.revokeWithoutHint ? undefined : hint,
  });
  // A captive portal answers 200 as well.
  if (reply.ok && reply.kind !== 'page' && reply.fields.text('error') === undefined) return true;
  const refusal = new Refusal(reply);
  if (refusal.is('unsupported_token_type')) return false;
  // A token that is dead already is what we wanted. A 401 is about who asks, whatever it says.
  const dead = refusal.endsGrant() || refusal.says(/^invalid (access )?token$|\balready (been )?revoked\b/);
  if (dead && reply.status !== 401) return true;
  throw refusal.toError('error');
}
