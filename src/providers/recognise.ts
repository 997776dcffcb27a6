import { withScheme } from '../http/address.ts';

/** By host name, or for Keycloak by path. With `true`, the address is the preset's own, and says nothing more. */
const SIGNS: readonly [preset: string, pattern: RegExp, isOwnAddress?: true][] = [
  ['github', /^((www|api)\.)?github\.com\//, true],
  ['github', /^(github\.[^/]+\.[^/]+|[^/]+\.ghe\.com)\//],
  ['gitlab', /^(www\.)?gitlab\.com\//, true],
  ['gitlab', /^gitlab\.[^/]+\//],
  ['entra', /^login\.microsoftonline\.com\/(common\b.*)?$/, true],
  ['entra', /^login\.microsoftonline\.com\//],
  ['google', /^(accounts\.google|oauth2\.googleapis)\.com\//, true],
  ['auth0', /^(?!manage\.)[^/]+\.auth0\.com\//],
  ['okta', /^[^/]+\.okta(preview|-emea)?\.com\//],
  ['bipsync', /^[^/]+\.bipsync\.com\//],
  ['linear', /^(api\.)?linear\.app\//, true],
  ['trakt', /^([^/]+\.)?trakt\.tv\//, true],
  ['twitch', /^([^/]+\.)?twitch\.tv\//, true],
  ['hyper', /^hyper\.charm\.land\//, true],
  ['keycloak', /\/realms\/[^/]+/],
];

export function looksLikeMcp(typed: string): boolean {
  const url = URL.parse(withScheme(typed));
  return url !== null && /(^|[./-])mcp([./-]|$)|\/sse\/?$/.test(url.hostname + url.pathname);
}

/** The preset for a pasted address, and what its address or tenant is then: empty for the public service. */
export function recognisePreset(typed: string): { preset: string; address: string } | undefined {
  const url = looksLikeMcp(typed) ? null : URL.parse(withScheme(typed));
  const sign = url && SIGNS.find(([, pattern]) => pattern.test(url.hostname + url.pathname));
  return sign ? { preset: sign[0], address: sign[2] ? '' : url.origin + url.pathname.replace(/\/$/, '') } : undefined;
}
