import type { Clock } from '../../base/clock.ts';
import type { TokenFlowError } from '../../base/error.ts';
import type { Log } from '../../base/log.ts';
import type { Endpoints } from '../../oauth/endpoints.ts';
import type { Tokens } from '../../oauth/tokens.ts';
import type { Binding, Client } from '../binding.ts';
import type { Flow } from '../preset.ts';
import type { Provider, Environment } from '../provider.ts';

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

export interface SignInRequest {
  readonly scopes: readonly string[];
  readonly prompts: SignInPrompts;
  readonly signal: AbortSignal;
  /** Wins over the entry's `flow`. */
  readonly flow?: Flow | undefined;
  /** Asks for the client secret although the preset needs none or one is stored. */
  readonly askSecret?: boolean | undefined;
}

/** What a server showed of itself to requests that carry no credential. */
export interface Probe {
  readonly endpoints: Endpoints;
  /** How far this machine's clock is ahead of the server's. */
  readonly clockSkewMs?: number | undefined;
  readonly canRegister: boolean;
  readonly flows: Flow[];
  /** What to ask for where the user has named no scopes. Absent where the server lists none. */
  readonly usualScopes: readonly string[] | undefined;
  /** The address is an API's, which led to its authorization server. */
  readonly isResource: boolean;
}

/** `none`: the entry has no client id. `unclear`: the server answers the same for any. */
export type ClientCheck = TokenFlowError | 'accepted' | 'unclear' | 'none';

/** What talks to one provider's server. Making one sends nothing. */
export interface Connection {
  /** Whether a sign-in could start without asking for a client id. */
  hasClient(): Promise<boolean>;
  /** Runs discovery afresh, and sends one request to the token endpoint's server. */
  probe(): Promise<Probe>;
  /** Asks the server whether it knows the client, and signs nobody in. */
  checkClient(): Promise<ClientCheck>;
  signIn(request: SignInRequest): Promise<Grant>;
  /** The client that a session is refreshed as, for an export. */
  clientOf(binding: Binding): Promise<{ id: string; secret: string | undefined }>;
  /** Stores an imported secret for the entry's client id. One that is stored already, and so has worked, stays. */
  keepSecret(secret: string): Promise<void>;
  /** Binds tokens that came from elsewhere. With a refresh token, this may run discovery. */
  bind(tokens: Tokens): Promise<Binding>;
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
  /**
   * For a provider with an exchange: trades a granted token for the short-lived one that consumers get. Throws
   * `tokenRejected` for a bad granted token, and `noSubscription` or `clientNotAllowed` for a refusal. `exchangeBlocked`
   * is a `clientNotAllowed` that a gateway could have sent, so it ends no session that has worked.
   */
  trade(accessToken: string): Promise<Tokens>;
}

/** Gives the same connection for as long as the provider is the same, so that what was discovered is kept. */
export type Connect = (provider: Provider) => Connection;

export interface ConnectionServices extends Environment {
  readonly clock: Clock;
  readonly log: Log;
  readonly clients: ClientStore;
  readonly fetch: typeof fetch;
  /** The editor's `http.proxy`, for providers whose `network` settings name none. */
  editorProxy(): string | undefined;
}
