import { withoutTrailingSlash } from '../http/address.ts';
import type { Transport } from '../http/transport.ts';
import type { AuthMethod, OAuthClient } from '../oauth/client.ts';
import type { DeviceCode } from '../oauth/device-code.ts';
import type { Dialect } from '../oauth/dialect.ts';
import type { Endpoints } from '../oauth/discovery.ts';
import type { Fields } from '../oauth/fields.ts';
import type { Waiting } from '../oauth/poll.ts';
import type { Reply } from '../oauth/reply.ts';
import type { Tokens } from '../oauth/tokens.ts';
import type { Flow, Identity, Provider, ProviderServices } from './provider.ts';

/** The fields of an entry that say where its server is. */
export interface Address {
  readonly issuer?: string | undefined;
  readonly discoveryUrl?: string | undefined;
  readonly baseUrl?: string | undefined;
  readonly tenant?: string | undefined;
  readonly endpoints?: Endpoints | undefined;
}

export interface Site {
  /** The address whose host credential files know the provider by. */
  readonly home: string;
  /** Set where endpoints are found by discovery. */
  readonly issuer?: string | undefined;
  readonly endpoints: Endpoints;
  readonly pages?: Provider['pages'];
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

export interface Lookup {
  readonly transport: Transport;
  /** The `userinfo` endpoint. */
  readonly url: string;
  readonly accessToken: string;
  /** The provider's headers for this token. */
  readonly headers: Record<string, string>;
}

export interface OwnDeviceFlow extends Waiting {
  readonly transport: Transport;
  readonly deviceEndpoint: string;
  readonly refreshEndpoint: string;
  show(code: DeviceCode): void;
}

export interface Granted {
  readonly tokens: Tokens;
  readonly identity?: Identity | undefined;
}

/** A protocol of the provider's own, with no client, in place of the RFC's grants. */
export interface OwnProtocol {
  signIn(flow: OwnDeviceFlow): Promise<Granted>;
  refresh(transport: Transport, url: string, refreshToken: string, beforeSend?: () => void): Promise<Reply>;
}

export interface Revocation {
  readonly transport: Transport;
  readonly client: OAuthClient;
  /** The `revoke` endpoint. */
  readonly url: string;
  readonly tokens: Tokens;
}

type Versions = Pick<ProviderServices, 'version' | 'editorVersion'>;

/** A provider's ways: data first, and a hook only where data cannot say it. */
export interface Preset {
  readonly label: string;
  readonly needs: Needs;
  /** Gets only addresses that passed the entry's checks. The entry's `endpoints` are laid over the result. */
  locate(address: Address): Site;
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
  readonly protocol?: OwnProtocol;
  readonly exchange?: {
    readonly upstream: string;
    trade(transport: Transport, url: string, accessToken: string): Promise<Tokens>;
  };
  /** Whether an ID token's issuer is this provider, where discovery does not say. */
  trustsIssuer?(issuer: string, claims: Fields, site: Site): boolean;
  identify?(lookup: Lookup): Promise<Identity | undefined>;
  revoke?(revocation: Revocation): Promise<boolean>;
  /** Asked only where the wanted scope is not itself among the granted ones. */
  implies?(granted: readonly string[], wanted: string): boolean;
  headers?(accessToken: string, clientId: string | undefined, versions: Versions): Record<string, string>;
}

export function baseOf(address: Address, fallback: string): string {
  return withoutTrailingSlash(address.baseUrl ?? fallback);
}

/** For a server that describes itself. */
export function discoveredSite({ issuer, discoveryUrl, baseUrl, endpoints }: Address): Site {
  const home = issuer ?? discoveryUrl ?? baseUrl ?? endpoints?.token ?? endpoints?.userinfo ?? '';
  return { home, issuer: discoveryUrl ?? issuer ?? baseUrl, endpoints: {} };
}
