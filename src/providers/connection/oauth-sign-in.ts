import { hasCode, isTokenFlowError, TokenFlowError, toTokenFlowError } from '../../base/error.ts';
import { runCodeFlow } from '../../oauth/code-flow.ts';
import type { DeviceCode } from '../../oauth/device-code.ts';
import { runDeviceFlow } from '../../oauth/device-flow.ts';
import { openRedirect, type Redirect } from '../../oauth/listener.ts';
import { withOfflineAccess } from '../../oauth/refresh.ts';
import type { Tokens } from '../../oauth/tokens.ts';
import { ask, type ChosenClient, type Clients } from './clients.ts';
import type { Credential, DeviceCodePrompt, SignInRequest } from './connection.ts';
import { type Registered, Registrar } from './registrar.ts';
import { allowedOf, scopesForNewClient, usualScopes } from './scopes.ts';
import type { Server } from './server.ts';

type OAuthFlow = 'device' | 'authorizationCode';
/** In the order to try them. */
type Flows = readonly [OAuthFlow, ...OAuthFlow[]];

interface Choice {
  readonly flow: OAuthFlow;
  readonly chosen: ChosenClient;
  readonly registered?: Registered;
}

/** Field by field, so that the device code stays here. */
export function promptFor({ userCode, verificationUri, openUri, expiresInMs }: DeviceCode): DeviceCodePrompt {
  return { userCode, verificationUri, openUri, expiresInMs };
}

/** One sign-in by the device flow or the code flow, with the client that it needs. */
export class OAuthSignIn {
  readonly #server: Server;
  readonly #clients: Clients;
  #request: SignInRequest;
  #registrar: Registrar | undefined;
  #redirect: Redirect | undefined;
  #hasCodeFlow = false;
  /** Nobody named the scopes, so they are our own choice. */
  readonly #choosesScopes: boolean;

  constructor(server: Server, clients: Clients, request: SignInRequest) {
    this.#server = server;
    this.#clients = clients;
    this.#request = request;
    this.#choosesScopes = request.scopes.length === 0;
  }

  /** With no `flow`, the device flow is preferred. */
  async run(flow: OAuthFlow | undefined): Promise<Credential> {
    const server = this.#server;
    const { signal } = this.#request;
    // Only the document says which issuer to expect.
    if (server.entry.discoveryUrl !== undefined) await server.metadata(signal);
    const flows = await this.#chooseFlows(flow);
    await server.require(flows[0] === 'device' ? 'device' : 'authorize', signal);
    this.#registrar = await Registrar.of(server, this.#clients, signal);
    if (this.#choosesScopes) this.#request = { ...this.#request, scopes: this.#defaultScopes() };
    try {
      const { tokens, binding } = await this.#signIn(flows);
      const { scopes } = this.#request;
      // Nobody else knows that default scopes were asked for.
      const granted = tokens.scopes ?? (this.#choosesScopes && scopes.length > 0 ? [...scopes] : undefined);
      return { tokens: withOfflineAccess({ ...tokens, scopes: granted }, scopes), binding };
    } finally {
      this.#redirect?.close();
    }
  }

  async #chooseFlows(flow: OAuthFlow | undefined): Promise<Flows> {
    const server = this.#server;
    const { entry, known } = server;
    const { signal } = this.#request;
    const givenCodeFlow = entry.endpoints?.authorize !== undefined && known.token !== undefined && !known.device;
    if (flow === 'authorizationCode' || (flow === undefined && givenCodeFlow)) return ['authorizationCode'];
    const hasDeviceFlow = (await server.find('device', signal)) !== undefined;
    // Where settings name the device flow's endpoints, it must not depend on discovery.
    this.#hasCodeFlow = await server.find('authorize', signal).then(
      (address) => address !== undefined,
      (error: unknown) => (hasDeviceFlow ? false : Promise.reject(toTokenFlowError(error))),
    );
    if (flow === 'device' || !this.#hasCodeFlow) return ['device'];
    return hasDeviceFlow ? ['device', 'authorizationCode'] : ['authorizationCode'];
  }

  #defaultScopes(): readonly string[] {
    const { entry, lastMetadata } = this.#server;
    if (entry.scopes !== undefined || !lastMetadata) return [];
    if (entry.mcp !== undefined) return usualScopes(lastMetadata);
    if (this.#registrar) return scopesForNewClient(lastMetadata);
    return lastMetadata.resource?.scopes.length ? usualScopes(lastMetadata) : [];
  }

  /** A server may register a client for one flow and not for the other. The user is asked last. */
  async #chooseClient(flows: Flows): Promise<Choice> {
    const request = this.#request;
    const known = await this.#clients.currentId();
    if (known !== undefined) return { flow: flows[0], chosen: await this.#clients.choose(request, known, 'known') };
    let refusal: TokenFlowError | undefined;
    for (const flow of flows) {
      const registered = await this.#registrar?.clientFor(
        request,
        flow === 'device' ? undefined : await this.#listen(),
      );
      if (isTokenFlowError(registered)) refusal = registered;
      else if (registered) {
        if (this.#choosesScopes)
          this.#request = { ...request, scopes: allowedOf(request.scopes, registered.allowedScopes) };
        return { flow, registered, chosen: await this.#clients.choose(request, registered.id, 'registered') };
      }
    }
    const typed = await ask(request, 'clientId', refusal);
    return { flow: flows[0], chosen: await this.#clients.choose(request, typed, 'typed') };
  }

  async #signIn(flows: Flows, earlier?: ChosenClient): Promise<Credential> {
    const server = this.#server;
    const choice: Choice = earlier ? { flow: flows[0], chosen: earlier } : await this.#chooseClient(flows);
    const { flow, chosen, registered } = choice;
    const binding = await server.grantBinding(chosen.client.id, this.#request.signal);
    const switchFlow = (): Promise<Credential> => this.#signIn(['authorizationCode'], registered ? undefined : chosen);
    const progress = { codeShown: false };
    let tokens: Tokens | undefined;
    try {
      tokens = await (flow === 'device'
        ? this.#deviceFlow(chosen, progress)
        : this.#codeFlow(choice, binding.endpoint));
    } catch (error) {
      if (hasCode(error, 'invalidClient')) {
        const forgotten = await this.#record(chosen.forget());
        // Servers drop registered clients that lie unused.
        if (forgotten && registered?.reused && !progress.codeShown) return this.#signIn(flows);
      } else if (progress.codeShown || hasCode(error, 'accessDenied')) {
        // The server knew the id, so a new attempt need not ask for it again.
        await this.#record(chosen.keep(false));
      } else if (flow !== 'device' && registered?.reused && hasCode(error, 'cancelled', 'authorizationTimeout')) {
        // The browser may have shown an objection to the client that never reaches us.
        await this.#record(chosen.forget());
      } else if (hasCode(error, 'deviceFlowUnavailable') && flows.includes('authorizationCode')) {
        return switchFlow();
      }
      throw error;
    }
    if (!tokens) return switchFlow();
    await this.#record(chosen.keep(true));
    const takesJson = server.takesJson.get(binding.endpoint);
    return { tokens, binding: takesJson === undefined ? binding : { ...binding, takesJson } };
  }

  /** `undefined`: the user has chosen the code flow instead. */
  async #deviceFlow({ client }: ChosenClient, progress: { codeShown: boolean }): Promise<Tokens | undefined> {
    const server = this.#server;
    const { signal, scopes, prompts } = this.#request;
    const switched = new AbortController();
    // A preset that insists on the device flow does so because its code flow needs a secret.
    const canSwitch = this.#hasCodeFlow && (server.preset.flow === undefined || client.secret !== undefined);
    try {
      return await runDeviceFlow(client, {
        ...server.services,
        signal: AbortSignal.any([signal, switched.signal]),
        scopes,
        params: server.entry.params ?? {},
        deviceEndpoint: await server.require('device', signal),
        tokenEndpoint: await server.require('token', signal),
        resource: server.resource,
        show: (code) => {
          progress.codeShown = true;
          prompts.showDeviceCode({ ...promptFor(code), ...(canSwitch && { useCodeFlow: () => switched.abort() }) });
        },
      });
    } catch (error) {
      if (hasCode(error, 'cancelled') && !signal.aborted && switched.signal.aborted) return undefined;
      throw error;
    }
  }

  async #codeFlow({ chosen: { client }, registered }: Choice, refreshEndpoint: string): Promise<Tokens> {
    const server = this.#server;
    const { signal, scopes, prompts } = this.#request;
    const offersPkce = server.lastMetadata?.pkceMethods?.includes('S256') ?? true;
    if (!offersPkce && server.entry.mcp !== undefined) throw new TokenFlowError('pkceUnsupported', {});
    const authorizeEndpoint = await server.require('authorize', signal);
    const tokenEndpoint = client.dialect.redeemsAtRefresh ? refreshEndpoint : await server.require('token', signal);
    const redirect = await this.#listen();
    // From here on, the flow closes it.
    this.#redirect = undefined;
    return runCodeFlow(client, {
      ...server.services,
      signal,
      scopes,
      params: server.entry.params ?? {},
      authorizeEndpoint,
      tokenEndpoint,
      resource: server.resource,
      redirect,
      redirectUri: registered?.redirectUri ?? redirect.uri,
      issuer: server.expectedIssuer,
      issuerRequired: server.lastMetadata?.namesIssuer ?? false,
      show: (authorization) => prompts.showAuthorization(authorization),
    });
  }

  /** The port must be ours before it is registered. */
  async #listen(): Promise<Redirect> {
    return (this.#redirect ??= await (this.#registrar?.openRedirect() ?? openRedirect(this.#server.redirectUri)));
  }

  /** A store that fails must neither lose a grant nor hide the server's own error. */
  async #record(write: Promise<void>): Promise<boolean> {
    try {
      await write;
      return true;
    } catch (error) {
      this.#server.services.log.warn(`The client could not be stored: ${toTokenFlowError(error).message}`);
      return false;
    }
  }
}
