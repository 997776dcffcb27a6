import type { Metadata } from '../../oauth/discovery.ts';

/** They name the account, and get a refresh token. */
const SIGN_IN_SCOPES = ['openid', 'profile', 'offline_access'];

/** The usual name, and then those of Ory Hydra, X and Salesforce. */
const REFRESH_SCOPES = ['offline_access', 'offline', 'offline.access', 'refresh_token'];

/** What to ask a server for where nobody has named any scopes. */
export function usualScopes({ resource, scopes: supported = [] }: Metadata): string[] {
  const offered = (scopes: string[]): string[] => scopes.filter((scope) => supported.includes(scope));
  const own = resource?.scopes.length ? resource.scopes : offered(['openid', 'profile']);
  return [...new Set([...own, ...offered(REFRESH_SCOPES).slice(0, 1)])];
}

/** As `usualScopes`, for a client that registers itself: no administrator has given that one any default scopes. */
export function scopesForNewClient(metadata: Metadata): string[] {
  const { resource, scopes: supported = [] } = metadata;
  return resource?.scopes.length || supported.includes('openid') ? usualScopes(metadata) : supported;
}

/** Those of our own choice that a client may ask for. One that was registered with none may still sign in. */
export function allowedOf(chosen: readonly string[], registered: readonly string[] = SIGN_IN_SCOPES): string[] {
  return chosen.filter((scope) => registered.includes(scope));
}
