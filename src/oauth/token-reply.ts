import { TokenFlowError } from '../base/error.ts';
import type { Dialect } from './dialect.ts';
import type { Fields } from './fields.ts';
import { accessLifetimeMs, jwtLifetimeMs, refreshDelayMs, refreshLifetimeMs } from './lifetimes.ts';
import { Refusal } from './refusal.ts';
import type { Reply } from './reply.ts';
import type { Tokens } from './tokens.ts';

function tokenIn(fields: Fields | undefined, name: string): string | undefined {
  const token = fields?.text(name);
  return token === 'null' || token === 'undefined' ? undefined : token;
}

/** Beside such words, a field that is called just `token` may be the one that we sent. */
function saysNo(reply: Reply): boolean {
  return reply.fields.values('error').some(Boolean) || new Refusal(reply).says(/\b(pending|invalid|expired)\b/);
}

/** The refresh token of a successful reply, whatever else is wrong with it. */
export function readRefreshToken(reply: Reply): string | undefined {
  return reply.ok ? tokenIn(reply.fields.holderOf('refresh_token'), 'refresh_token') : undefined;
}

/** RFC 6749 §5.1. `undefined`: the reply grants nothing. A side field that makes no sense is left out. */
export function readTokens(reply: Reply, dialect: Dialect = {}): Tokens | undefined {
  if (!reply.ok) return undefined;
  const names = saysNo(reply) ? ['access_token'] : ['access_token', 'token', 'id_token'];
  const name = names.find((candidate) => tokenIn(reply.fields.holderOf(candidate), candidate) !== undefined);
  const fields = name === undefined ? undefined : reply.fields.holderOf(name);
  const accessToken = name === undefined ? undefined : tokenIn(fields, name)?.replace(/^bearer +/i, '');
  if (name === undefined || !fields || accessToken === undefined) return undefined;
  const { host, sentAt } = reply;
  if (name === 'id_token' && !dialect.useIdToken) throw new TokenFlowError('onlyIdToken', { host }, { refused: true });
  if (!/^[ -~]+$/.test(accessToken)) throw new TokenFlowError('badReply', { host, field: name });

  const side = (field: string): string | undefined => tokenIn(fields, field) ?? tokenIn(reply.fields, field);
  const after = (delayMs: number | undefined): number | undefined =>
    delayMs === undefined ? undefined : sentAt + delayMs;
  const refreshToken = side('refresh_token');
  const idToken = side('id_token');
  if (dialect.useIdToken && idToken === undefined)
    throw new TokenFlowError('idTokenMissing', { host }, { refused: true });
  return {
    accessToken,
    refreshToken,
    idToken,
    tokenType: side('token_type'),
    scopes: fields.list('scope', 'scopes'),
    issuedAt: sentAt,
    expiresAt: after(accessLifetimeMs(accessToken, fields, reply)),
    idExpiresAt: after(jwtLifetimeMs(idToken ?? '', reply)),
    refreshValidFrom: after(refreshDelayMs(refreshToken ?? '', fields, reply)),
    refreshExpiresAt: after(refreshLifetimeMs(refreshToken ?? '', fields, reply)),
  };
}

/** Puts the ID token where consumers look for the access token, where the entry asks for that. */
export function forConsumers(tokens: Tokens, { useIdToken }: Dialect): Tokens {
  const { idToken, idExpiresAt, expiresAt } = tokens;
  if (!useIdToken || idToken === undefined) return tokens;
  return {
    ...tokens,
    accessToken: idToken,
    isIdToken: true,
    tokenType: undefined,
    expiresAt: idExpiresAt ?? expiresAt,
  };
}
