import { withoutTrailingSlash } from '../http/address.ts';

export const WELL_KNOWN = /\/\.well-known\/(openid-configuration|oauth-authorization-server|oauth-protected-resource)/;

/** People add or drop the last slash, and write the host in any case. */
export function canonicalIssuer(issuer: string): string {
  const address = URL.parse(issuer)?.href ?? issuer;
  return withoutTrailingSlash(address.replace(WELL_KNOWN, ''));
}

export function sameIssuer(a: string, b: string): boolean {
  return canonicalIssuer(a) === canonicalIssuer(b);
}
