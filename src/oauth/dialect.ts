export const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';

export type Params = Readonly<Record<string, string | undefined>>;
/** Laid over the parameters that we would send: `null` removes one. */
export type Overrides = Readonly<Record<string, string | null | undefined>>;

/** Where a provider's requests depart from the RFCs. An empty dialect is plain RFC behaviour. */
export interface Dialect {
  readonly encoding?: 'json';
  readonly scopeSeparator?: ' ' | ',' | undefined;
  /** The ID token is the one that counts, so a reply needs no other. */
  readonly useIdToken?: boolean | undefined;
  /** The scope parameter's name in the device request. */
  readonly deviceScopeParam?: string;
  /** The device request carries the client id alone, even where there is a secret. */
  readonly deviceWithoutSecret?: true;
  readonly devicePkce?: true;
  /** Error codes or sentences, in lower case and with spaces, which say that the code flow is the way. */
  readonly deviceUnavailable?: RegExp;
  /** The error code that a bare status stands for, in the device request and in a poll. */
  readonly deviceStatuses?: Readonly<Record<number, string>>;
  readonly pollStatuses?: Readonly<Record<number, string>>;
  /** The provider's own words for a device code that has expired, in lower case and with spaces. */
  readonly expiredCode?: RegExp;
  /** A poll's parameters, less the client's. */
  pollParams?(deviceCode: string, scope: string | undefined): Params;
  readonly minIntervalMs?: number;
  /** Sent to the authorization page, under the entry's `params`. */
  authorizeParams?(scopes: readonly string[]): Params;
  /** The token endpoint serves polls only, and authorization codes go where refresh tokens go. */
  readonly redeemsAtRefresh?: true;
  readonly refreshWithRedirectUri?: true;
  readonly refreshWithScope?: true;
  /** The provider's own words for a dead refresh token, in lower case and with spaces. */
  readonly deadGrant?: RegExp;
  readonly revokesAccessToken?: true;
  /** The revocation request has no `token_type_hint`. */
  readonly revokeWithoutHint?: true;
}

export function joinScopes(dialect: Dialect, scopes: readonly string[]): string | undefined {
  return scopes.length === 0 ? undefined : scopes.join(dialect.scopeSeparator ?? ' ');
}

/** An override adds or replaces an optional parameter, and can only remove the scope, which callers choose. */
export function withOverrides(optional: Params, overrides: Overrides, scope: Params): Params {
  const all = Object.entries({ ...optional, ...overrides, ...scope });
  return Object.fromEntries(
    all.map(([name, value]) => [name, overrides[name] === null ? undefined : (value ?? undefined)]),
  );
}

export function definedParams(params: Params): [string, string][] {
  return Object.entries(params).flatMap(([name, value]) => (value === undefined ? [] : [[name, value]]));
}
