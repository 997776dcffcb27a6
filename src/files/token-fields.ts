import { TokenFlowError } from '../base/error.ts';
import type { Tokens } from '../oauth/tokens.ts';
import { readExpiry } from './dates.ts';
import type { Fields } from './json.ts';
import { readToken } from './spelling.ts';

export interface FileTimes {
  readonly now: number;
  /** When the file was saved, which is what a lone `expires_in` counts from. */
  readonly modifiedAt: number;
}

/** Ours, and then those of Go's oauth2 package, Google's and Microsoft's libraries, and others. */
const EXPIRY_FIELDS = [
  'expires_at', 'expiry', 'expiry_date', 'token_expiry', 'expires_on', 'expires_on_timestamp', 'expiration',
  'expiration_time', 'expiration_date', 'expiry_time', 'expire_time', 'expires_at_ms', 'access_token_expires_at', 'exp',
];
const ASSUMED_LIFETIME_MS = 3_600_000;
/** Beyond this, times are no longer exact. */
const LONGEST_LIFETIME_MS = 1e15;

/** Reads the RFC 6749 fields that the token cache, Linear's file and oauth2-clientd share. */
export function readTokenFields(fields: Fields, times: FileTimes): Tokens {
  const accessToken = token(fields, 'access_token');
  if (accessToken === undefined) throw fields.bad('access_token');
  return {
    accessToken,
    refreshToken: token(fields, 'refresh_token'),
    tokenType: token(fields, 'token_type'),
    scopes: readScopes(fields),
    ...validity(fields, times),
  };
}

export function readScopes(fields: Fields): string[] | undefined {
  const value = fields.value('scope') ?? fields.value('scopes');
  if (value === undefined) return undefined;
  const parts: unknown[] = Array.isArray(value) ? value : [value];
  if (!parts.every((part) => typeof part === 'string')) throw fields.bad('scope');
  const scopes = parts.flatMap((part) => part.split(/[\s,]+/)).filter(Boolean);
  // Scopes are ASCII (RFC 6749, section 3.3). Anything else would depend on a guess at the file's code page.
  if (/[^\x21-\x7E]/.test(scopes.join(''))) throw fields.bad('scope');
  return [...new Set(scopes)];
}

function token(fields: Fields, name: string): string | undefined {
  const value = fields.value(name);
  const cleaned = readToken(value);
  if (value !== undefined && cleaned === undefined) throw fields.bad(name);
  return cleaned;
}

function validity(fields: Fields, { now, modifiedAt }: FileTimes): Pick<Tokens, 'issuedAt' | 'expiresAt'> {
  const lifetime = fields.value('expires_in');
  const lifetimeMs = typeof lifetime === 'string' || typeof lifetime === 'number' ? Number(lifetime) * 1000 : NaN;
  const field = EXPIRY_FIELDS.find((name) => fields.values(name).length > 0) ?? 'expires_at';
  // The Azure CLI writes both `expiresOn`, in local time, and the timestamp `expires_on`.
  const timestamp = field === 'expires_on' ? fields.values(field).find(Number.isFinite) : undefined;
  const written = timestamp ?? fields.value(field);
  let expiresAt = readExpiry(written);
  if (written === undefined) {
    if (lifetime !== undefined && !(Math.abs(lifetimeMs) < LONGEST_LIFETIME_MS)) throw fields.bad('expires_in');
    expiresAt = lifetimeMs ? Math.round(Math.min(modifiedAt, now) + lifetimeMs) : 'never';
  }
  if (expiresAt === undefined) throw new TokenFlowError('fileBadDate', { file: fields.file, field });
  if (expiresAt === 'never') return { issuedAt: now };
  const known = lifetimeMs >= 1 && lifetimeMs < expiresAt;
  return { issuedAt: Math.min(now, expiresAt - Math.round(known ? lifetimeMs : ASSUMED_LIFETIME_MS)), expiresAt };
}
