import type { Tokens } from '../oauth/tokens.ts';

export type LinearMode = 'user' | 'agent';

/** The fields of RFC 6749, section 5.1. They do not depend on the time of writing, so all windows write the same. */
export function tokenFields(tokens: Tokens): Record<string, string | number | undefined> {
  const { expiresAt, issuedAt } = tokens;
  return {
    access_token: tokens.accessToken,
    token_type: tokens.tokenType ?? 'Bearer',
    expires_in: expiresAt === undefined ? undefined : Math.round((expiresAt - issuedAt) / 1000),
    expires_at: expiresAt === undefined ? undefined : isoTime(expiresAt),
    refresh_token: tokens.refreshToken,
    scope: tokens.scopes?.join(' ') || undefined,
  };
}

export function linearFields(tokens: Tokens, mode: LinearMode): Record<string, string | number | undefined> {
  const fields = tokenFields(tokens);
  const expiry = fields['expires_at'] ?? '0001-01-01T00:00:00Z';
  return { ...fields, expires_in: undefined, expires_at: expiry, auth_mode: mode };
}

export function formatBareToken(tokens: Tokens): string {
  return `${tokens.accessToken}\n`;
}

export function formatJson(value: object): string {
  return `${JSON.stringify(value, undefined, 2)}\n`;
}

/** Other readers take four-digit years only. */
function isoTime(time: number): string {
  return new Date(Math.min(time, Date.UTC(9999, 11, 31))).toISOString();
}
