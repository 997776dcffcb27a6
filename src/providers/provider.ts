import * as v from 'valibot';
import type { Clock } from '../base/clock.ts';
import type { TokenFlowError } from '../base/error.ts';
import type { Log } from '../base/log.ts';
import type { Endpoints } from '../oauth/discovery.ts';
import type { Tokens } from '../oauth/tokens.ts';

/** Who issued a session's tokens, and so where they may go. Stored. */
export const BindingSchema = v.object({
  /** Where refresh tokens go. For a static or linked token: the endpoint that it is checked at. */
  endpoint: v.string(),
  /** Absent for static and linked tokens, which no client of ours was issued. */
  clientId: v.optional(v.string()),
  /** Set where `endpoint` was discovered, so that the binding can be checked without the network. */
  issuer: v.optional(v.string()),
  /** Set where an extension named the addresses: every server that they lead to. */
  reach: v.optional(v.string()),
  /** What the tokens are for (RFC 8707); `null` for nothing. Absent in sessions of release 0.1, which did not say. */
  resource: v.optional(v.nullable(v.string())),
  /** The resource came from discovery, and not from settings. */
  resourceDiscovered: v.optional(v.boolean()),
  /** Set where `endpoint` turned out to take only JSON, or only forms. */
  takesJson: v.optional(v.boolean()),
});
export type Binding = v.InferOutput<typeof BindingSchema>;

/** A client id or secret that was typed in or registered. Stored, never in settings. */
export const ClientSchema = v.object({
  id: v.optional(v.string()),
  secret: v.optional(v.string()),
  authMethod: v.optional(v.string()),
  /** Set where the server registered this client, with what it was registered for. */
  registration: v.optional(v.string()),
  /** The token endpoint of that server, and the scopes that it was asked to register. */
  endpoint: v.optional(v.string()),
  scopes: v.optional(v.array(v.string())),
  /** What it did register. */
  allowedScopes: v.optional(v.array(v.string())),
  redirectUri: v.optional(v.string()),
});
export type Client = v.InferOutput<typeof ClientSchema>;

export interface ClientStore {
  get(name: string): Promise<Client | undefined>;
  set(name: string, client: Client): Promise<void>;
}

export interface Identity {
  readonly id: string;
  readonly label: string;
  /** The label is only an id that would mean nothing to the user. */
  readonly unnamed?: true;
  /** The token's scopes, where the identity endpoint reports them. */
  readonly scopes?: string[] | undefined;
}

export interface Credential {
  readonly tokens: Tokens;
  readonly binding: Binding;
  /** What was asked for. */
  readonly scopes?: readonly string[];
}

export interface RefreshHooks {
  /** Runs last before the request leaves, and may throw to stop it. */
  readonly beforeSend?: () => void;
  /** Gets the new refresh token of a reply that is otherwise of no use, just before the error is thrown. */
  readonly onRotated?: (refreshToken: string) => void;
}

export interface Grant extends Credential {
  /** `token` was pasted, `env` was read from `tokenEnv`. */
  readonly origin: 'signIn' | 'token' | 'env';
  /** `anonymous`: the provider has no way to tell. `unknown`: it has one, and the lookup failed. */
  readonly identity: Identity | 'anonymous' | 'unknown';
}

export interface DeviceCodePrompt {
  readonly userCode: string;
  /** The address to type on another device. */
  readonly verificationUri: string;
  /** The address to open: the one with the code in it, where the server gives one. */
  readonly openUri: string;
  readonly expiresInMs: number;
  /** Gives up the code, and goes on with the authorization code flow. Absent where the server has none. */
  readonly useCodeFlow?: () => void;
}

export interface AuthorizationPrompt {
  readonly authorizeUri: string;
  readonly expiresInMs: number;
  /** False where the redirect address is not a loopback one, so that only pasting can finish the flow. */
  readonly listening: boolean;
  /** Finishes the flow with the address that the browser ended on, or returns why that address will not do. */
  paste(address: string): TokenFlowError | undefined;
}

export type Question = 'clientId' | 'clientSecret' | 'token' | 'accountLabel';

/** The user's side of a sign-in. The `show` calls return at once, and last until the sign-in ends. */
export interface SignInPrompts {
  showDeviceCode(prompt: DeviceCodePrompt): void;
  showAuthorization(prompt: AuthorizationPrompt): void;
  /** `why` is what made the question necessary. `undefined`: the user dismissed it. */
  ask(question: Question, why?: TokenFlowError): Promise<string | undefined>;
}

export type Flow = 'device' | 'authorizationCode' | 'token';

export interface SignInRequest {
  readonly scopes: readonly string[];
  readonly prompts: SignInPrompts;
  readonly signal: AbortSignal;
  /** Wins over the entry's `flow`. */
  readonly flow?: Flow | undefined;
  /** Asks for the client secret although the preset needs none or one is stored. */
  readonly askSecret?: boolean | undefined;
}

export interface Publish {
  readonly tokenFile?: string | undefined;
  readonly jsonFile?: string | undefined;
  readonly socket?: string | undefined;
  readonly account?: string | undefined;
}

/** Trades a granted token for the short-lived one that consumers get. */
export interface Exchange {
  /** The preset whose sessions on the same host can be traded too. */
  readonly upstream: string;
  /**
   * Throws `tokenRejected` for a bad granted token, and `noSubscription` or `clientNotAllowed` for a refusal.
   * `exchangeBlocked` is a `clientNotAllowed` that a gateway could have sent, so it ends no session that has worked.
   */
  trade(accessToken: string): Promise<Tokens>;
}

/** What a server showed of itself to requests that carry no credential. */
export interface Probe {
  readonly endpoints: Endpoints;
  /** How far this machine's clock is ahead of the server's. */
  readonly clockSkewMs?: number | undefined;
  readonly canRegister: boolean;
  readonly flows: Flow[];
  /** What to ask for where the user has named no scopes. */
  readonly usualScopes: readonly string[];
}

/** One entry of the settings, resolved. Only its async members use the network; making one does not. */
export interface Provider {
  readonly key: string;
  readonly label: string;
  readonly preset: string | undefined;
  /** Equal for two providers exactly if they were resolved from equal settings. */
  readonly fingerprint: string;
  /** What credential files key this provider by, in lower case, with the port if it has one. */
  readonly host: string;
  readonly scopes: readonly string[];
  readonly showSignIn: boolean;
  readonly useIdToken: boolean;
  /** Whether Copilot's own files hold tokens for it. */
  readonly usesCopilotFiles: boolean;
  readonly hostsFile: string | undefined;
  readonly publish: Publish | undefined;
  readonly exchange: Exchange | undefined;
  /** Where a user makes a client id, makes a static token, and withdraws a grant that cannot be revoked from here. */
  readonly pages: { readonly client?: string; readonly token?: string; readonly grants?: string };
  /** Set where the provider demands a check of its tokens at start-up and at this interval. */
  readonly validateEveryMs: number | undefined;

  /** Whether a sign-in could start without asking for a client id. */
  hasClient(): Promise<boolean>;
  /** Runs discovery afresh, and sends one request to the token endpoint's server. */
  probe(): Promise<Probe>;
  signIn(request: SignInRequest): Promise<Grant>;
  /** The client that a session is refreshed as, for an export. */
  clientOf(binding: Binding): Promise<{ id: string; secret: string | undefined }>;
  /** Stores an imported secret for the entry's client id. One that is stored already, and so has worked, stays. */
  keepSecret(secret: string): Promise<void>;
  /** Binds tokens that came from elsewhere. With a refresh token, this may run discovery. */
  bind(tokens: Tokens): Promise<Binding>;
  /** The cleaned token in `tokenEnv`, if any. */
  envToken(): string | undefined;
  /** Whether today's settings still lead to the endpoint and client of this binding. */
  owns(binding: Binding): boolean;
  /**
   * Throws `grantDead` or `clientGone` where the server says so, and only then. Keeps the refresh token, ID token and
   * scopes that the reply leaves out.
   */
  refresh(credential: Credential, hooks?: RefreshHooks): Promise<Tokens>;
  /**
   * Asks the provider whose token this is. Throws `tokenRejected` on the provider's own verdict. A bare 401
   * counts as one only for tokens that have expired or can be refreshed. `undefined`: the provider has no way to tell.
   */
  identify(tokens: Tokens): Promise<Identity | undefined>;
  /** As `identify`, but true only if the server itself took the token. */
  accepts(tokens: Tokens): Promise<boolean>;
  /** False where the provider does not allow it. */
  revoke(credential: Credential): Promise<boolean>;
  /** Whether a token with these scopes serves a request for that one. */
  covers(granted: readonly string[], wanted: string): boolean;
  /** The headers for an API request with this token. `clientId` is the one in its session's binding. */
  headers(accessToken: string, clientId?: string): Record<string, string>;
}

export interface ProviderServices {
  readonly clock: Clock;
  readonly log: Log;
  readonly clients: ClientStore;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly home: string;
  /** The extension's version, for `User-Agent`. */
  readonly version: string;
  /** The editor's version, for APIs that want to know it. */
  readonly editorVersion: string;
  readonly fetch: typeof fetch;
  /** The editor's `http.proxy`, for providers whose `network` settings name none. */
  editorProxy(): string | undefined;
}
