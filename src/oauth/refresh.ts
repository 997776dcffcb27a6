import { TokenFlowError } from '../base/error.ts';
import type { Dialect } from './dialect.ts';
import { Refusal } from './refusal.ts';
import type { Reply } from './reply.ts';
import { readTokens } from './token-reply.ts';
import type { Tokens } from './tokens.ts';

/** How far two statements of one moment can differ, since servers count in whole seconds. */
const ROUNDING_MS = 2000;

/** RFC 6749 §6. */
export function readRefreshReply(reply: Reply, dialect: Dialect): Tokens {
  const tokens = readTokens(reply, dialect);
  if (tokens) return tokens;
  const refusal = new Refusal(reply);
  if (refusal.endsGrant(dialect.deadGrant)) throw new TokenFlowError('grantDead', { reason: refusal.reason });
  throw refusal.toError('access_token');
}

/** Many servers grant `offline_access` by sending a refresh token, and leave it out of `scope`. */
export function withOfflineAccess(tokens: Tokens, asked: readonly string[]): Tokens {
  const { scopes, refreshToken } = tokens;
  if (!scopes || refreshToken === undefined || !asked.includes('offline_access')) return tokens;
  return { ...tokens, scopes: [...new Set([...scopes, 'offline_access'])] };
}

/** An end that a refresh does not move is the end of the whole sign-in, and refreshing before it gains nothing. */
function movableEnd(old: Tokens, fresh: Tokens): number | undefined {
  if (old.refreshExpiresAt === undefined || fresh.refreshExpiresAt === undefined) return fresh.refreshExpiresAt;
  const gainedMs = fresh.refreshExpiresAt - old.refreshExpiresAt;
  const stoodStill = Math.abs(gainedMs) <= ROUNDING_MS && fresh.issuedAt - old.issuedAt > 2 * ROUNDING_MS;
  return stoodStill ? undefined : fresh.refreshExpiresAt;
}

/** What a refresh reply leaves out still holds. */
export function carryOver(old: Tokens, fresh: Tokens): Tokens {
  const tokens = {
    ...fresh,
    refreshToken: fresh.refreshToken ?? old.refreshToken,
    refreshExpiresAt: movableEnd(old, fresh),
    idToken: fresh.idToken ?? old.idToken,
    idExpiresAt: (fresh.idToken === undefined ? old : fresh).idExpiresAt,
    ...(old.idToken !== undefined && (fresh.idToken ?? old.idToken) === old.idToken && { idTokenKept: true }),
    tokenType: fresh.tokenType ?? old.tokenType,
    scopes: fresh.scopes?.length ? fresh.scopes : old.scopes,
  };
  return withOfflineAccess(tokens, old.scopes ?? []);
}
