import { createHash } from 'node:crypto';
import { TokenFlowError } from '../../base/error.ts';
import { originOf } from '../../http/address.ts';
import { AUTH_METHODS, OAuthClient } from '../../oauth/client.ts';
import type { Binding, Client } from '../binding.ts';
import type { Question, SignInRequest } from './connection.ts';
import type { Server } from './server.ts';

/** A client for one sign-in, with what to do once the server has taken or rejected it. */
export interface ChosenClient {
  readonly client: OAuthClient;
  /** `granted`: the secret has proved right, and not just the id. */
  keep(granted: boolean): Promise<void>;
  forget(): Promise<void>;
}

export async function ask(request: SignInRequest, question: Question, why?: TokenFlowError): Promise<string> {
  const { prompts, signal } = request;
  const answer = signal.aborted ? undefined : (await prompts.ask(question, why))?.trim();
  if (!answer || signal.aborted) throw new TokenFlowError('cancelled', {});
  return answer;
}

/**
 * The client ids and secrets that settings do not hold. Two kinds of record are stored: which id to sign in with at a
 * server, and the secret of one id at one endpoint. A session finds its own by its binding, whichever id is current.
 */
export class Clients {
  readonly #scope: string;
  readonly #server: Server;
  #lastId: string | undefined;

  /** Providers with the same `scope` share what was typed in. */
  constructor(scope: string, server: Server) {
    this.#scope = scope;
    this.#server = server;
  }

  /** The id in settings, else the one that was last used, for the headers that name it. */
  get knownId(): string | undefined {
    return this.#server.entry.clientId ?? this.#lastId;
  }

  async currentId(): Promise<string | undefined> {
    const id = this.#server.entry.clientId ?? (await this.#server.services.clients.get(this.#idName('typed')))?.id;
    this.#lastId ??= id;
    return id;
  }

  async forBinding(binding: Binding): Promise<OAuthClient> {
    const id = binding.clientId ?? (await this.currentId());
    if (id === undefined) throw new TokenFlowError('clientMissing', {});
    const stored = await this.#server.services.clients.get(this.#secretName(binding.endpoint, id, binding.reach));
    return this.#client(id, this.#secret(stored), stored?.authMethod);
  }

  async keepSecret(secret: string): Promise<void> {
    const id = await this.currentId();
    if (id === undefined) throw new TokenFlowError('clientMissing', {});
    const store = this.#server.services.clients;
    const name = this.#secretName((await this.#server.grantBinding(id)).endpoint, id);
    const stored = await store.get(name);
    if (stored?.secret === undefined) await store.set(name, { ...stored, id, secret });
  }

  /** The client that the server registered for this purpose: `device`, or the entry's redirect address. */
  registration(purpose: string): Promise<Client | undefined> {
    return this.#server.services.clients.get(this.#idName(purpose));
  }

  async keepRegistration(endpoint: string, client: Client & { id: string; registration: string }): Promise<void> {
    const { secret, authMethod, ...facts } = client;
    const { id, registration } = facts;
    const store = this.#server.services.clients;
    await store.set(this.#secretName(endpoint, id), { id, secret, authMethod, registration });
    await store.set(this.#idName(registration), { ...facts, endpoint });
  }

  /** The next sign-in registers again, and sessions keep this client. False where we did not register it. */
  async retire({ endpoint, clientId = '', reach }: Binding): Promise<boolean> {
    const store = this.#server.services.clients;
    const purpose = (await store.get(this.#secretName(endpoint, clientId, reach)))?.registration;
    if (purpose === undefined || this.#server.entry.clientId !== undefined) return false;
    if ((await this.registration(purpose))?.id === clientId) await store.set(this.#idName(purpose), {});
    return true;
  }

  /** Gives an id its secret, which may have to be asked for. */
  async choose(request: SignInRequest, id: string, source: 'known' | 'typed' | 'registered'): Promise<ChosenClient> {
    const { entry, preset, services } = this.#server;
    const store = services.clients;
    const binding = await this.#server.grantBinding(id, request.signal);
    const secretName = this.#secretName(binding.endpoint, id);
    const stored = await store.get(secretName);
    const known = this.#secret(stored);
    if (known === undefined && entry.clientSecretEnv !== undefined && !request.askSecret) {
      services.log.warn(`The variable ${entry.clientSecretEnv} is not set, so the client secret is asked for.`);
    }
    // A client with no user proves itself by a secret, unless it has a certificate.
    const isAlone = entry.flow === 'clientCredentials' && entry.network?.certFile === undefined;
    const isConfidential = isAlone || preset.needs.secret?.required === true || entry.clientSecretEnv !== undefined;
    const demanded = source !== 'registered' && isConfidential;
    const needsSecret = request.askSecret === true || (demanded && known === undefined);
    const typed = needsSecret ? await ask(request, 'clientSecret') : undefined;
    const client = this.#client(id, typed ?? known, stored?.authMethod);

    return {
      client,
      keep: async (granted) => {
        if (source === 'typed') await store.set(this.#idName('typed'), { id });
        const secret = granted ? (typed ?? stored?.secret) : (stored?.secret ?? typed);
        if (client.secret === undefined || (secret === stored?.secret && client.method === stored?.authMethod)) return;
        await store.set(secretName, { ...stored, id, secret, authMethod: client.method });
      },
      forget: async () => {
        if (source === 'registered') {
          await this.retire(binding);
          return;
        }
        if (entry.clientId === undefined) await store.set(this.#idName('typed'), {});
        // A wrong secret that was just typed says nothing against the stored one, which sessions may still need.
        const replaced = typed !== undefined && stored?.secret !== undefined;
        if (client.secret !== undefined && !replaced) await store.set(secretName, {});
      },
    };
  }

  /** A typed secret is stored only where the variable was unset or was rejected, so the stored one wins. */
  #secret(stored: Client | undefined): string | undefined {
    const { entry, services } = this.#server;
    if (stored?.secret !== undefined || stored?.registration !== undefined) return stored.secret;
    const secret = entry.clientSecretEnv === undefined ? undefined : services.env[entry.clientSecretEnv]?.trim();
    return secret === '' ? undefined : secret;
  }

  #client(id: string, secret: string | undefined, storedMethod: string | undefined): OAuthClient {
    const { preset, lastMetadata } = this.#server;
    const listed = lastMetadata?.authMethods ?? (lastMetadata ? ['client_secret_basic'] : []);
    // Basic is the default of a server that describes itself (RFC 8414 §2). The others mostly read the body.
    const usual = listed.includes('client_secret_basic') ? 'client_secret_basic' : 'client_secret_post';
    const stored = [...AUTH_METHODS, 'none' as const].find((method) => method === storedMethod);
    const first = preset.authMethod ?? stored ?? usual;
    const others = preset.authMethod ? [] : AUTH_METHODS.filter((method) => method !== first);
    this.#lastId = id;
    return new OAuthClient(this.#server, { id, secret, methods: [first, ...others] });
  }

  #idName(purpose: string): string {
    const { known, issuer } = this.#server;
    return this.#name('id', known.token ?? issuer, purpose);
  }

  /** The name covers every other server that settings would send this secret to. */
  #secretName(endpoint: string, id: string, reach = this.#server.reach): string {
    if (reach !== undefined) return this.#name('secret', endpoint, id, reach);
    const { device, token, revoke } = this.#server.known;
    const origins = [device, token, revoke].filter((address) => address !== undefined).map(originOf);
    const others = new Set(origins.filter((origin) => origin !== originOf(endpoint)));
    return this.#name('secret', endpoint, id, ...[...others].sort());
  }

  #name(kind: string, ...parts: (string | undefined)[]): string {
    return `${this.#scope}.${kind}.${createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32)}`;
  }
}
