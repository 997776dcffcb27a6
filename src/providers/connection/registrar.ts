import { hasCode, toTokenFlowError, type TokenFlowError } from '../../base/error.ts';
import { redeemMadeUpCode } from '../../oauth/code-flow.ts';
import type { Metadata } from '../../oauth/discovery.ts';
import { openRedirect, type Redirect } from '../../oauth/listener.ts';
import { registerClient } from '../../oauth/registration.ts';
import type { Client } from '../binding.ts';
import type { Clients } from './clients.ts';
import type { SignInRequest } from './connection.ts';
import type { Server } from './server.ts';

export interface Registered {
  readonly id: string;
  /** The server registered it at an earlier sign-in, and may have dropped it since. */
  readonly reused: boolean;
  /** What to tell the server in the code flow. */
  readonly redirectUri: string | undefined;
  readonly allowedScopes: readonly string[] | undefined;
}

type KnownClient = Client & { readonly id: string };

function portOf(address: string | undefined): string {
  return URL.parse(address ?? '')?.port ?? '';
}

/** The registered spelling of the address, with the port that is listened on. */
function addressToSend(registered: string | undefined, redirect: Redirect | undefined): string | undefined {
  if (registered === undefined || !redirect?.listening) return redirect?.uri;
  if (portOf(registered) === portOf(redirect.uri)) return registered;
  return Object.assign(new URL(registered), { port: portOf(redirect.uri) }).href;
}

/** Gets a sign-in its client from a server that registers them (RFC 7591). Each flow has a client of its own. */
export class Registrar {
  readonly #server: Server;
  readonly #clients: Clients;
  readonly #metadata: Metadata;
  readonly #endpoint: string;

  private constructor(server: Server, clients: Clients, metadata: Metadata, endpoint: string) {
    this.#server = server;
    this.#clients = clients;
    this.#metadata = metadata;
    this.#endpoint = endpoint;
  }

  /** `undefined` where the client id is known, or the server registers none. */
  static async of(server: Server, clients: Clients, signal: AbortSignal): Promise<Registrar | undefined> {
    if (server.preset.needs.clientId?.required || (await clients.currentId()) !== undefined) return undefined;
    const metadata = await server.metadata(signal);
    return metadata?.registration === undefined
      ? undefined
      : new Registrar(server, clients, metadata, metadata.registration);
  }

  /** Listens on the port that was registered, if that is free, since many servers compare it. */
  async openRedirect(): Promise<Redirect> {
    const { redirectUri } = this.#server;
    return openRedirect(redirectUri, Number(portOf((await this.#clients.registration(redirectUri))?.redirectUri)));
  }

  /** A client for the code flow with this redirect, else for the device flow; or why the server registers none. */
  async clientFor(request: SignInRequest, redirect: Redirect | undefined): Promise<Registered | TokenFlowError> {
    const { signal } = request;
    const purpose = redirect ? this.#server.redirectUri : 'device';
    let earlier = await this.#earlier(purpose, signal);
    const use = ({ id, redirectUri, allowedScopes }: KnownClient, reused: boolean): Registered => {
      return { id, reused, allowedScopes, redirectUri: addressToSend(redirectUri, redirect) };
    };
    if (earlier && this.#fits(earlier, request.scopes, redirect)) {
      if (!(await this.#isDropped(earlier, redirect, signal))) return use(earlier, true);
      earlier = undefined;
    }

    const scopes = [...new Set([...(earlier?.scopes ?? []), ...request.scopes])];
    const { entry, transport, services, resource } = this.#server;
    try {
      const client = await registerClient(transport, {
        endpoint: this.#endpoint,
        metadata: this.#metadata,
        device: !redirect,
        redirectUri: redirect?.uri ?? this.#server.redirectUri,
        mayRespell: entry.redirectUri === undefined,
        scopes,
        resource,
        signal,
      });
      const { endpoint } = await this.#server.grantBinding(client.id, signal);
      await this.#clients.keepRegistration(endpoint, { ...client, registration: purpose, scopes });
      return use(client, false);
    } catch (error) {
      if (hasCode(error, 'cancelled') || (!earlier && !hasCode(error, 'registrationRefused'))) throw error;
      services.log.info(`The server registered no client: ${toTokenFlowError(error).message}`);
      // The earlier one may well do, on a server that compares neither scopes nor ports.
      return earlier ? use(earlier, true) : toTokenFlowError(error);
    }
  }

  #fits(client: Client, scopes: readonly string[], redirect: Redirect | undefined): boolean {
    if (!scopes.every((scope) => client.scopes?.includes(scope))) return false;
    if (!redirect?.listening) return true;
    return client.redirectUri !== undefined && ['', portOf(redirect.uri)].includes(portOf(client.redirectUri));
  }

  /** The client of an earlier sign-in, unless the server is another by now. */
  async #earlier(purpose: string, signal: AbortSignal): Promise<KnownClient | undefined> {
    const stored = await this.#clients.registration(purpose);
    if (stored?.id === undefined) return undefined;
    const { endpoint } = await this.#server.grantBinding(stored.id, signal);
    return endpoint === (stored.endpoint ?? endpoint) ? { ...stored, id: stored.id } : undefined;
  }

  async #isDropped({ id }: KnownClient, redirect: Redirect | undefined, signal: AbortSignal): Promise<boolean> {
    // The device flow finds that out by itself, with its first request.
    if (!redirect) return false;
    const binding = await this.#server.grantBinding(id, signal);
    const request = { tokenEndpoint: binding.endpoint, redirectUri: redirect.uri, signal };
    return (await redeemMadeUpCode(await this.#clients.forBinding(binding), request)).deniesClient;
  }
}
