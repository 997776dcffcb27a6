import { createHash } from 'node:crypto';
import { hasCode } from '../base/error.ts';
import { isRecord, splitList } from '../oauth/fields.ts';
import { believeDoubt } from '../oauth/refusal.ts';
import { revokeTokens } from '../oauth/revocation.ts';
import { cleanToken } from '../oauth/static-token.ts';
import type { Tokens } from '../oauth/tokens.ts';
import { presetNamed } from './catalog.ts';
import { Clients } from './clients.ts';
import type { MergedEntry } from './contributions.ts';
import { BUILT_IN_KEYS } from './entry.ts';
import { apiHeaders, askWhose, identify } from './identity.ts';
import { probe } from './probe.ts';
import type {
  Binding, Credential, Exchange, Grant, Identity, Probe, Provider, ProviderServices, Publish, RefreshHooks,
  SignInRequest,
} from './provider.ts';
import { refresh } from './refresh.ts';
import { Server } from './server.ts';

function sortedKeys(_key: string, value: unknown): unknown {
  return isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
}

/** An entry and its preset, put to work. */
export class OAuthProvider implements Provider {
  readonly key: string;
  readonly label: string;
  readonly preset: string | undefined;
  readonly fingerprint: string;
  readonly host: string;
  readonly scopes: readonly string[];
  readonly showSignIn: boolean;
  readonly useIdToken: boolean;
  readonly usesCopilotFiles: boolean;
  readonly hostsFile: string | undefined;
  readonly publish: Publish | undefined;
  readonly exchange: Exchange | undefined;
  readonly pages: Provider['pages'];
  readonly validateEveryMs: number | undefined;
  readonly #server: Server;
  readonly #clients: Clients;
  readonly #tokenEnv: string | undefined;

  constructor(key: string, merged: MergedEntry, services: ProviderServices) {
    const { entry, trusted } = merged;
    const preset = presetNamed(entry.preset);
    const server = new Server(entry, preset, services, merged.contributed);
    this.#server = server;
    this.#clients = new Clients(BUILT_IN_KEYS.includes(key) ? 'github' : key, server);
    this.#tokenEnv = entry.tokenEnv ?? (trusted ? preset.staticTokens?.env : undefined);

    this.key = key;
    this.label = entry.label ?? (key === entry.preset ? preset.label : key);
    this.preset = entry.preset;
    // Hashed, because a proxy's address may hold a password.
    this.fingerprint = createHash('sha256').update(JSON.stringify([key, merged], sortedKeys)).digest('hex');
    this.host = new URL(server.site.home).host;
    this.scopes = entry.scopes ? [...new Set(entry.scopes.flatMap(splitList))] : (preset.scopes ?? []);
    this.showSignIn = entry.showSignIn ?? true;
    this.useIdToken = entry.useIdToken ?? false;
    this.usesCopilotFiles = trusted && preset.usesCopilotFiles === true;
    this.hostsFile = entry.hostsFile;
    this.publish = entry.publish;
    this.pages = server.site.pages ?? {};
    this.validateEveryMs = preset.validateEveryMs;
    const { exchange } = preset;
    this.exchange = exchange && {
      upstream: exchange.upstream,
      trade: async (accessToken) => {
        try {
          return await exchange.trade(server.transport, await server.require('exchange'), accessToken);
        } catch (error) {
          // The identity endpoint says plainly whether the token is bad.
          if (hasCode(error, 'tokenDoubted')) await this.identify({ accessToken, issuedAt: services.clock.now() });
          throw error;
        }
      },
    };
  }

  async hasClient(): Promise<boolean> {
    const { entry, preset, known, issuer } = this.#server;
    const staticOnly = entry.flow === 'token' || (known.token ?? issuer) === undefined;
    if (preset.protocol || staticOnly || (entry.flow === undefined && this.envToken() !== undefined)) return true;
    if ((await this.#clients.currentId()) !== undefined) return true;
    if (preset.needs.clientId?.required) return false;
    // A server that cannot be reached is for the sign-in itself to report.
    return this.#server.metadata().then((metadata) => metadata?.registration !== undefined, () => true);
  }

  probe(): Promise<Probe> {
    return probe(this.#server);
  }

  async signIn(request: SignInRequest): Promise<Grant> {
    const { SignIn } = await import('./sign-in.ts');
    const { preset } = this.#server;
    const asked = request.scopes.length === 0 || preset.ignoresScopes ? this.scopes : request.scopes;
    const scopes = [...new Set([...asked, ...(preset.neededScopes ?? [])])];
    return new SignIn(this.#server, this.#clients, { ...request, scopes }).run(() => this.#readEnvToken());
  }

  async clientOf(binding: Binding): Promise<{ id: string; secret: string | undefined }> {
    const { id, secret } = await this.#clients.forBinding(binding);
    return { id, secret };
  }

  keepSecret(secret: string): Promise<void> {
    return this.#clients.keepSecret(secret);
  }

  async bind(tokens: Tokens): Promise<Binding> {
    if (tokens.refreshToken === undefined) return this.#server.staticBinding;
    return this.#server.grantBinding(await this.#clients.currentId());
  }

  envToken(): string | undefined {
    try {
      return this.#readEnvToken();
    } catch (error) {
      // A sign-in reports it.
      if (hasCode(error, 'tokenMalformed')) return undefined;
      throw error;
    }
  }

  #readEnvToken(): string | undefined {
    const value = this.#tokenEnv === undefined ? undefined : this.#server.services.env[this.#tokenEnv];
    return value?.trim() ? cleanToken(value) : undefined;
  }

  owns(binding: Binding): boolean {
    return this.#server.owns(binding);
  }

  refresh(credential: Credential, hooks: RefreshHooks = {}): Promise<Tokens> {
    return refresh(this.#server, this.#clients, credential, hooks);
  }

  async identify(tokens: Tokens): Promise<Identity | undefined> {
    const identity = identify(this.#server, tokens, (await this.#clients.currentId()) ?? this.#clients.knownId);
    const expired = (tokens.expiresAt ?? Infinity) <= this.#server.services.clock.now();
    return expired || tokens.refreshToken !== undefined ? identity.catch(believeDoubt) : identity;
  }

  async accepts(tokens: Tokens): Promise<boolean> {
    return (await askWhose(this.#server, tokens, await this.#clients.currentId())) !== undefined;
  }

  async revoke({ tokens, binding }: Credential): Promise<boolean> {
    const { preset, transport } = this.#server;
    // A token that no client of ours was issued is not ours to revoke.
    if (binding.clientId === undefined || !this.owns(binding)) return false;
    const url = await this.#server.find('revoke');
    // An API may name another authorization server by now, which must not get these tokens.
    const { lastMetadata } = this.#server;
    const moved = lastMetadata?.resource && binding.issuer && (await this.#server.find('token')) !== binding.endpoint;
    if (url === undefined || moved) return false;
    const client = await this.#clients.forBinding(binding);
    return preset.revoke ? preset.revoke({ transport, client, url, tokens }) : revokeTokens(client, url, tokens);
  }

  covers(granted: readonly string[], wanted: string): boolean {
    const { preset } = this.#server;
    return preset.ignoresScopes ?? (granted.includes(wanted) || (preset.implies?.(granted, wanted) ?? false));
  }

  headers(accessToken: string, clientId = this.#clients.knownId): Record<string, string> {
    return apiHeaders(this.#server, accessToken, clientId);
  }
}
