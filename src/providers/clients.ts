import { createHash } from 'node:crypto';
import { hasCode, isTokenFlowError, TokenFlowError } from '../base/error.ts';
import { originOf } from '../http/address.ts';
import { type ClientCredentials, OAuthClient } from '../oauth/client.ts';
import { registerClient } from '../oauth/registration.ts';
import type { Binding, Client, Question, SignInRequest } from './provider.ts';
import type { Server } from './server.ts';

/** A client for one sign-in, with what to do once the server has taken or rejected it. */
export interface ChosenClient {
  readonly client: OAuthClient;
  readonly registered: boolean;
  /** The server registered it at an earlier sign-in, and may have dropped it since. */
  readonly reused: boolean;
  /** `granted`: the secret has proved right, and not just the id. */
  keep(granted: boolean): Promise<void>;
  forget(): Promise<void>;
  /** The next sign-in gets another client, and sessions keep this one. */
  retire(): Promise<void>;
}

export async function ask({ prompts, signal }: SignInRequest, question: Question): Promise<string> {
  const answer = signal.aborted ? undefined : (await prompts.ask(question))?.trim();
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

  /** `redirectUri` is set for the code flow, since a registration is for one flow. */
  async choose(request: SignInRequest, redirectUri: string | undefined): Promise<ChosenClient> {
    const { entry, preset, services } = this.#server;
    const store = services.clients;
    const { endpoint } = await this.#server.grantBinding(undefined, request.signal);
    const purpose = redirectUri ?? 'device';
    const given = await this.currentId();
    const earlier = given === undefined ? (await store.get(this.#idName(purpose)))?.id : undefined;
    const isNew = given === undefined && earlier === undefined;
    const registered = isNew ? await this.#register(request, endpoint, redirectUri) : earlier;
    const id = given ?? registered ?? (await ask(request, 'clientId'));

    const idName = this.#idName(registered === undefined ? 'typed' : purpose);
    const secretName = this.#secretName(endpoint, id);
    const stored = await store.get(secretName);
    const known = this.#secret(stored);
    if (known === undefined && entry.clientSecretEnv !== undefined && !request.askSecret) {
      services.log.warn(`The variable ${entry.clientSecretEnv} is not set, so the client secret is asked for.`);
    }
    const demanded = registered === undefined && (preset.needs.secret?.required || entry.clientSecretEnv !== undefined);
    const needsSecret = request.askSecret === true || (demanded && known === undefined);
    const typed = needsSecret ? await ask(request, 'clientSecret') : undefined;
    const client = this.#client(id, typed ?? known, stored?.authMethod);

    return {
      client,
      registered: registered !== undefined,
      reused: earlier !== undefined,
      keep: async (granted) => {
        if (given === undefined && registered === undefined) await store.set(idName, { id });
        const secret = granted ? (typed ?? stored?.secret) : (stored?.secret ?? typed);
        if (client.secret === undefined || (secret === stored?.secret && client.method === stored?.authMethod)) return;
        await store.set(secretName, { ...stored, id, secret, authMethod: client.method });
      },
      retire: () => store.set(idName, {}),
      forget: async () => {
        if (entry.clientId === undefined) await store.set(idName, {});
        // A wrong secret that was just typed says nothing against the stored one, which sessions may still need.
        const replaced = typed !== undefined && stored?.secret !== undefined;
        if (client.secret !== undefined && !replaced) await store.set(secretName, {});
      },
    };
  }

  /** `undefined` where the server registers no clients, or not for just anyone. */
  async #register(request: SignInRequest, at: string, redirectUri: string | undefined): Promise<string | undefined> {
    const { services, transport, preset } = this.#server;
    const { signal } = request;
    const metadata = preset.needs.clientId?.required ? undefined : await this.#server.metadata(signal);
    if (metadata?.registration === undefined) return undefined;
    const registration = redirectUri ?? 'device';
    try {
      const endpoint = metadata.registration;
      const client = await registerClient(transport, { endpoint, metadata, redirectUri, signal });
      await services.clients.set(this.#secretName(at, client.id), { ...client, registration });
      await services.clients.set(this.#idName(registration), { id: client.id, registration });
      return client.id;
    } catch (error) {
      const refused = hasCode(error, 'requestRefused', 'foreignReply', 'invalidClient', 'invalidScope', 'badReply');
      if (!refused || !isTokenFlowError(error)) throw error;
      services.log.info(`The server registered no client, so the client id is asked for: ${error.message}`);
      return undefined;
    }
  }

  /** A typed secret is stored only where the variable was unset or was rejected, so the stored one wins. */
  #secret(stored: Client | undefined): string | undefined {
    const { entry, services } = this.#server;
    if (stored?.secret !== undefined || stored?.registration !== undefined) return stored.secret;
    const secret = entry.clientSecretEnv === undefined ? undefined : services.env[entry.clientSecretEnv]?.trim();
    return secret === '' ? undefined : secret;
  }

  #client(id: string, secret: string | undefined, storedMethod: string | undefined): OAuthClient {
    const { preset, transport, lastMetadata } = this.#server;
    const listed = lastMetadata?.authMethods ?? (lastMetadata ? ['client_secret_basic'] : []);
    // Basic is the default of a server that describes itself (RFC 8414 §2). The others mostly read the body.
    const basic = storedMethod ? storedMethod === 'client_secret_basic' : listed.includes('client_secret_basic');
    const either: ClientCredentials['methods'] = basic
      ? ['client_secret_basic', 'client_secret_post']
      : ['client_secret_post', 'client_secret_basic'];
    this.#lastId = id;
    const methods: ClientCredentials['methods'] = preset.authMethod ? [preset.authMethod] : either;
    return new OAuthClient(transport, preset.dialect ?? {}, { id, secret, methods });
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
