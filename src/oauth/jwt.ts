import { parseJson } from '../base/guards.ts';
import { Fields } from './fields.ts';

/** With no check of the signature, which TLS to the token endpoint stands in for (OpenID Connect Core §3.1.3.7). */
export function jwtClaims(token: string): Fields {
  const parts = token.split('.');
  return new Fields(parts.length === 3 ? parseJson(Buffer.from(parts[1] ?? '', 'base64url').toString()) : undefined);
}

/** When a JWT ends, by its issuer's clock. */
export function jwtExpiry(token: string): number | undefined {
  const seconds = jwtClaims(token).number('exp');
  return seconds === undefined ? undefined : seconds * 1000;
}
