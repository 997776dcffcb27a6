import { withoutTrailingSlash } from '../http/address.ts';
import type { AuthMethod } from '../oauth/client.ts';
import type { Dialect } from '../oauth/dialect.ts';
import type { Endpoints } from '../oauth/endpoints.ts';
import type { Fields } from '../oauth/fields.ts';

/** The fields of an entry that say where its server is. */
export interface Address {
  readonly issuer?: string | undefined;
  readonly discoveryUrl?: string | undefined;
  readonly baseUrl?: string | undefined;
  readonly tenant?: string | undefined;
  readonly endpoints?: Endpoints | undefined;
  readonly mcp?: string | undefined;
}

/** Where a user makes a client id, makes a static token, and withdraws a grant that cannot be revoked from here. */
export interface Pages {
  readonly client?: string;
  readonly token?: string;
  readonly grants?: string;
}

export interface Site {
  /** The address whose host credential files know the provider by. */
  readonly home: string;
  /** Set where endpoints are found by discovery. */
  readonly issuer?: string | undefined;
  readonly endpoints: Endpoints;
  readonly pages?: Pages;
}

export interface Need {
  /** For an address field: some address must be given, and this is the field to ask for. */
  readonly required: boolean;
  readonly example: string;
}

export interface Needs {
  readonly clientId?: Need;
  readonly baseUrl?: Need;
  readonly tenant?: Need;
  readonly issuer?: Need;
  readonly secret?: Pick<Need, 'required'>;
}

export type Flow = 'device' | 'authorizationCode' | 'clientCredentials' | 'token';

export interface Versions {
  /** The extension's, for `User-Agent`. */
  readonly version: string;
  /** For APIs that want to know the editor. */
  readonly editorVersion: string;
}

/** A provider's ways, as data. Where it needs requests of its own, they are in `connection/hooks`. */
export interface Preset {
  readonly label: string;
  readonly needs: Needs;
  /** Gets only addresses that passed the entry's checks. The entry's `endpoints` are laid over the result. */
  locate(address: Address): Site;
  /** For each field: makes the value that is wanted out of an address that people paste in its place. */
  readonly tidy?: Partial<Record<'issuer' | 'baseUrl' | 'tenant', (typed: string) => string>>;
  readonly tenantPattern?: RegExp;
  /** The user name that its git server wants beside a token. */
  readonly gitUser?: string;
  readonly scopes?: readonly string[];
  /** Added to every sign-in. */
  readonly neededScopes?: readonly string[];
  /** The scopes that callers ask for mean nothing to this provider. */
  readonly ignoresScopes?: true;
  /** Stands in for the entry's `flow`, so no other flow is tried. */
  readonly flow?: 'device';
  /** What Add Provider writes into a new entry. */
  readonly suggestedFlow?: Flow;
  readonly redirectUri?: string;
  readonly authMethod?: AuthMethod;
  readonly dialect?: Dialect;
  readonly staticTokens?: { readonly env?: string };
  readonly usesCopilotFiles?: true;
  readonly validateEveryMs?: number;
  readonly asksAccountLabel?: true;
  /** Consumers get a traded token. `upstream` is the preset whose sessions on the same host can be traded too. */
  readonly exchange?: { readonly upstream: string };
  /** Whether an ID token's issuer is this provider, where discovery does not say. */
  trustsIssuer?(issuer: string, claims: Fields, site: Site): boolean;
  /** Asked only where the wanted scope is not itself among the granted ones. */
  implies?(granted: readonly string[], wanted: string): boolean;
  headers?(accessToken: string, clientId: string | undefined, versions: Versions): Record<string, string>;
}

export function baseOf(address: Address, fallback: string): string {
  return withoutTrailingSlash(address.baseUrl ?? fallback);
}

/** For a server that describes itself. */
export function discoveredSite(address: Address): Site {
  const { issuer, discoveryUrl, baseUrl, endpoints, mcp } = address;
  const home = issuer ?? discoveryUrl ?? baseUrl ?? endpoints?.token ?? endpoints?.userinfo ?? mcp ?? '';
  return { home, issuer: namesOnlyMcp(address) ? mcp : (discoveryUrl ?? issuer ?? baseUrl), endpoints: {} };
}

/** Whether the MCP server is all there is to start discovery from. */
export function namesOnlyMcp({ issuer, discoveryUrl, baseUrl, endpoints, mcp }: Address): boolean {
  return mcp !== undefined && (issuer ?? discoveryUrl ?? baseUrl ?? endpoints?.token) === undefined;
}

export function apiHeaders(
  preset: Preset,
  accessToken: string,
  clientId: string | undefined,
  versions: Versions,
): Record<string, string> {
  return preset.headers?.(accessToken, clientId, versions) ?? { Authorization: `Bearer ${accessToken}` };
}
