import { TokenFlowError } from '../base/error.ts';
import { serverTime } from '../http/transport.ts';
import type { Fields } from './fields.ts';
import { Refusal } from './refusal.ts';
import type { Reply } from './reply.ts';
import type { Tokens } from './tokens.ts';

/** For an expiry that seems to have passed already, which says more about a clock than about the token. */
const DOUBTFUL_LIFETIME_MS = 300_000;
const LONGEST_LIFETIME_MS = 100 * 365 * 86_400_000;
/** Seconds from here up are a date since 2001, not a lifetime of over 31 years. */
const FIRST_TIMESTAMP = 1e9;

const LIFETIME_FIELDS = ['expires_in', 'expires_in_sec', 'expires_in_seconds', 'expire_in', 'expires'];
const EXPIRY_FIELDS = ['expires_at', 'expires_on', 'access_token_expires_at', 'expiry', 'expiration', 'expires'];

function readDate(fields: Fields): number | undefined {
  const number = fields.number(...EXPIRY_FIELDS, 'expires_in');
  if (number !== undefined) {
    if (number < FIRST_TIMESTAMP) return undefined;
    return number < FIRST_TIMESTAMP * 1000 ? number * 1000 : number;
  }
  const text = fields.text(...EXPIRY_FIELDS) ?? '';
  // A server's date with no zone is in UTC, not in this machine's zone.
  const time = Date.parse(/^\d{4}-\d\d-\d\d[T ][\d:.]+$/.test(text) ? `${text.replace(' ', 'T')}Z` : text);
  // Go writes "never" as the year 1.
  return /\b[12]\d{3}\b/.test(text) && time >= FIRST_TIMESTAMP * 1000 ? time : undefined;
}

/** How long a token or a code lasts. A date counts from the server's own time, so a wrong local clock does no harm. */
export function readLifetimeMs(fields: Fields, reply: Reply): number | undefined {
  const seconds = fields.number(...LIFETIME_FIELDS) ?? 0;
  if (seconds > 0 && seconds < FIRST_TIMESTAMP) return Math.max(1000, Math.round(seconds * 1000));
  const date = readDate(fields);
  if (date === undefined) return undefined;
  const lifetimeMs = date - (serverTime(reply) ?? reply.sentAt);
  if (lifetimeMs > LONGEST_LIFETIME_MS) return undefined;
  return lifetimeMs >= 1000 ? Math.round(lifetimeMs) : DOUBTFUL_LIFETIME_MS;
}

function tokenIn(fields: Fields, name: string): string | undefined {
  const token = fields.text(name);
  return token === 'null' || token === 'undefined' ? undefined : token;
}

/** Beside such words, a field that is called just `token` may be the one that we sent. */
function saysNo(reply: Reply): boolean {
  return reply.fields.values('error').some(Boolean) || new Refusal(reply).says(/\b(pending|invalid|expired)\b/);
}

/** RFC 6749 §5.1. `undefined`: the reply grants nothing. A side field that makes no sense is left out. */
export function readTokens(reply: Reply): Tokens | undefined {
  if (!reply.ok) return undefined;
  const name = reply.fields.holderOf('access_token') || saysNo(reply) ? 'access_token' : 'token';
  const fields = reply.fields.holderOf(name);
  const accessToken = fields && tokenIn(fields, name)?.replace(/^bearer +/i, '');
  if (!fields || accessToken === undefined) return undefined;
  if (!/^[ -~]+$/.test(accessToken)) throw new TokenFlowError('badReply', { host: reply.host, field: name });

  const lifetimeMs = readLifetimeMs(fields, reply) ?? readLifetimeMs(reply.fields, reply);
  const side = (field: string): string | undefined => tokenIn(fields, field) ?? tokenIn(reply.fields, field);
  return {
    accessToken,
    refreshToken: side('refresh_token'),
    idToken: side('id_token'),
    tokenType: side('token_type'),
    scopes: fields.list('scope', 'scopes'),
    issuedAt: reply.sentAt,
    expiresAt: lifetimeMs === undefined ? undefined : reply.sentAt + lifetimeMs,
  };
}
