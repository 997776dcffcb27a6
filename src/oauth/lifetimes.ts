import { serverTime } from '../http/transport.ts';
import type { Fields } from './fields.ts';
import { jwtClaims } from './jwt.ts';
import type { Reply } from './reply.ts';

/** For an expiry that seems to have passed already, which says more about a clock than about the token. */
const DOUBTFUL_LIFETIME_MS = 300_000;
const LONGEST_LIFETIME_MS = 100 * 365 * 86_400_000;
/** Seconds from here up are a date since 2001, not a lifetime of over 31 years. */
const FIRST_TIMESTAMP = 1e9;
/** Servers give their times in whole seconds. */
const SECOND_MS = 1000;

interface Names {
  readonly lifetime: readonly string[];
  readonly date: readonly string[];
}

const OWN_END: Names = {
  lifetime: ['expires_in', 'expires_in_sec', 'expires_in_seconds', 'expire_in', 'expires', 'access_token_expires_in'],
  date: ['expires_at', 'expires_on', 'access_token_expires_at', 'expiry', 'expiration', 'expires'],
};
// Keycloak, GitHub and Intuit each have a name of their own.
const REFRESH_END: Names = {
  lifetime: ['refresh_expires_in', 'refresh_token_expires_in', 'x_refresh_token_expires_in', 'refresh_token_lifetime'],
  date: ['refresh_expires_at', 'refresh_token_expires_at', 'refresh_token_expires_on', 'refresh_token_expiry'],
};
const REFRESH_START = ['refresh_not_before', 'refresh_token_not_before'];

function readDate(fields: Fields, names: readonly string[]): number | undefined {
  const number = fields.number(...names);
  if (number !== undefined) {
    if (number < FIRST_TIMESTAMP) return undefined;
    return number < FIRST_TIMESTAMP * 1000 ? number * 1000 : number;
  }
  const text = fields.text(...names) ?? '';
  // A server's date with no zone is in UTC, not in this machine's zone.
  const time = Date.parse(/^\d{4}-\d\d-\d\d[T ][\d:.]+$/.test(text) ? `${text.replace(' ', 'T')}Z` : text);
  // Go writes "never" as the year 1.
  return /\b[12]\d{3}\b/.test(text) && time >= FIRST_TIMESTAMP * 1000 ? time : undefined;
}

function plausible(lifetimeMs: number): number | undefined {
  if (lifetimeMs > LONGEST_LIFETIME_MS) return undefined;
  return lifetimeMs >= SECOND_MS ? Math.round(lifetimeMs) : DOUBTFUL_LIFETIME_MS;
}

/** How long a token or a code lasts. A date counts from the server's own time, so a wrong local clock does no harm. */
export function readLifetimeMs(fields: Fields, reply: Reply, names = OWN_END): number | undefined {
  const seconds = fields.number(...names.lifetime) ?? 0;
  if (seconds > 0 && seconds < FIRST_TIMESTAMP) return Math.max(SECOND_MS, Math.round(seconds * 1000));
  const date = readDate(fields, names.date) ?? readDate(fields, names.lifetime);
  return date === undefined ? undefined : plausible(date - (serverTime(reply) ?? reply.sentAt));
}

/** How long a JWT has left. It counts from the server's time or its own `iat`, and only else from our clock. */
export function jwtLifetimeMs(token: string, reply: Reply): number | undefined {
  const endsAt = readDate(jwtClaims(token), ['exp']);
  if (endsAt === undefined) return undefined;
  // The later of the two is right for a token that was made earlier, or dated back.
  const starts = [readDate(jwtClaims(token), ['iat']), serverTime(reply)].filter((time) => time !== undefined);
  const possible = starts.filter((time) => time < endsAt);
  return plausible(endsAt - (possible.length > 0 ? Math.max(...possible) : (starts[0] ?? reply.sentAt)));
}

/** What the reply says, unless the token itself ends clearly sooner. */
function shorter(statedMs: number | undefined, claimedMs: number | undefined): number | undefined {
  if (statedMs === undefined || claimedMs === undefined) return statedMs ?? claimedMs;
  return claimedMs < statedMs - 2 * SECOND_MS ? claimedMs : statedMs;
}

/** `fields` is the part of the reply that holds the token. */
export function accessLifetimeMs(token: string, fields: Fields, reply: Reply): number | undefined {
  return shorter(readLifetimeMs(fields, reply) ?? readLifetimeMs(reply.fields, reply), jwtLifetimeMs(token, reply));
}

export function refreshLifetimeMs(token: string, fields: Fields, reply: Reply): number | undefined {
  const statedMs = readLifetimeMs(fields, reply, REFRESH_END) ?? readLifetimeMs(reply.fields, reply, REFRESH_END);
  return shorter(statedMs, jwtLifetimeMs(token, reply));
}

/** How long until a refresh token starts to work, where it does not at once. Our own clock is no guide to that. */
export function refreshDelayMs(token: string, fields: Fields, reply: Reply): number | undefined {
  const claims = jwtClaims(token);
  const startsAt = readDate(claims, ['nbf']) ?? readDate(fields, REFRESH_START);
  const now = readDate(claims, ['iat']) ?? serverTime(reply);
  if (startsAt === undefined || now === undefined || startsAt - now <= SECOND_MS) return undefined;
  return startsAt - now + SECOND_MS;
}
