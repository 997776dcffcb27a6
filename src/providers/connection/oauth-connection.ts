import { hasCode, TokenFlowError, toTokenFlowError } from '../../base/error.ts';
import { believeDoubt } from '../../oauth/refusal.ts';
import { revokeTokens } from '../../oauth/revocation.ts';
import { isRenewable, type Tokens } from '../../oauth/tokens.ts';
import type { Binding } from '../binding.ts';
import { BUILT_IN_KEYS } from '../entry.ts';
import { type Provider, usableEnvToken } from '../provider.ts';
import { checkClient } from './client-check.ts';
import { Clients } from './clients.ts';
import type {
  ClientCheck,
  Credential,
  Grant,
  Identity,
  Probe,
  ConnectionServices,
  RefreshHooks,
  SignInRequest,
  Connection,
  Connect,
} from './connection.ts';
import { askWhose, identify } from './identity.ts';
import { probe } from './probe.ts';
import { refresh } from './refresh.ts';
import { Server } from './server.ts';
import { SignIn } from './sign-in.ts';

export function createConnect(services: ConnectionServices): Connect {
  const connections = new WeakMap<Provider, Connection>();
  return (provider) => {
    const connection = connections.get(provider) ?? new OAuthConnection(provider, services);
    connections.set(provider, connection);
    return connection;
  };
}

class OAuthConnection implements Connection {
  readonly #provider: Provider;
  readonly #server: Server;
  readonly #clients: Clients;

  constructor(provider: Provider, services: ConnectionServices) {
    const { key, settings } = provider;
    this.#provider = provider;
    this.#server = new Server(settings, services);
    this.#clients = new Clients(BUILT_IN_KEYS.includes(key) ? 'github' : key, this.#server);
  }

  async hasClient(): Promise<boolean> {
    const { entry, preset, hooks, known, issuer } = this.#server;
    const staticOnly = entry.flow === 'token' || (known.token ?? issuer) === undefined;
    const fromEnv = entry.flow === undefined && usableEnvToken(this.#provider) !== undefined;
    if (hooks.protocol || staticOnly || fromEnv) return true;
    if ((await this.#clients.currentId()) !== undefined) return true;
    if (preset.needs.clientId?.required) return false;
    // A server that cannot be reached is for the sign-in itself to report.
    return this.#server.metadata().then((metadata) => metadata?.registration !== undefined, () => true);
  }

  probe(): Promise<Probe> {
    return probe(this.#server);
  }

  checkClient(): Promise<ClientCheck> {
    const scopes = [...new Set([...this.#provider.scopes, ...(this.#server.preset.neededScopes ?? [])])];
    return checkClient(this.#server, this.#clients, scopes).catch(toTokenFlowError);
  }

  signIn(request: SignInRequest): Promise<Grant> {
    const { preset, entry } = this.#server;
    const asked = request.scopes.length === 0 || preset.ignoresScopes ? this.#provider.scopes : request.scopes;
    // Those name a user, and get a refresh token.
    const needed = entry.flow === 'clientCredentials' ? [] : (preset.neededScopes ?? []);
    const scopes = [...new Set([...asked, ...needed])];
    return new SignIn(this.#server, this.#clients, { ...request, scopes }).run(() => this.#provider.envToken());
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

  refresh(credential: Credential, hooks: RefreshHooks = {}): Promise<Tokens> {
    return refresh(this.#server, this.#clients, credential, hooks);
  }

  async identify(tokens: Tokens): Promise<Identity | undefined> {
    const identity = identify(this.#server, tokens, (await this.#clients.currentId()) ?? this.#clients.knownId);
    const expired = (tokens.expiresAt ?? Infinity) <= this.#server.services.clock.now();
    return expired || isRenewable(tokens) ? identity.catch(believeDoubt) : identity;
  }

  async accepts(tokens: Tokens): Promise<boolean> {
    return (await askWhose(this.#server, tokens, await this.#clients.currentId())) !== undefined;
  }

  async revoke({ tokens, binding }: Credential): Promise<boolean> {
    const { hooks, transport } = this.#server;
    // A token that no client of ours was issued is not ours to revoke.
    if (binding.clientId === undefined || !this.#server.owns(binding)) return false;
    const url = await this.#server.find('revoke');
    // An API may name another authorization server by now, which must not get these tokens.
    const { lastMetadata } = this.#server;
    const moved = lastMetadata?.resource && binding.issuer && (await this.#server.find('token')) !== binding.endpoint;
    if (url === undefined || moved) return false;
    const client = await this.#clients.forBinding(binding);
    return hooks.revoke ? hooks.revoke({ transport, client, url, tokens }) : revokeTokens(client, url, tokens);
  }

  async trade(accessToken: string): Promise<Tokens> {
    const { hooks, transport, services } = this.#server;
    if (!hooks.trade) throw new TokenFlowError('endpointMissing', { endpoint: 'exchange' });
    try {
      return await hooks.trade(transport, await this.#server.require('exchange'), accessToken);
    } catch (error) {
      // The identity endpoint says plainly whether the token is bad.
      if (hasCode(error, 'tokenDoubted')) await this.identify({ accessToken, issuedAt: services.clock.now() });
      throw error;
    }
  }
}
