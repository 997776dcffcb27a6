import { hasCode, toTokenFlowError, TokenFlowError } from '../base/error.ts';
import { runCodeFlow } from '../oauth/code-flow.ts';
import type { DeviceCode } from '../oauth/device-code.ts';
import { runDeviceFlow } from '../oauth/device-flow.ts';
import { withOfflineAccess } from '../oauth/refresh.ts';
import { believeDoubt } from '../oauth/refusal.ts';
import { cleanToken } from '../oauth/static-token.ts';
import type { Tokens } from '../oauth/tokens.ts';
import { ask, type ChosenClient, type Clients } from './clients.ts';
import { identify, identifyGrant } from './identity.ts';
import type { Granted, OwnProtocol } from './preset.ts';
import type { Binding, Grant, SignInRequest } from './provider.ts';
import type { Server } from './server.ts';

/** One sign-in, from the choice of a flow to a grant with its owner. */
export class SignIn {
  readonly #server: Server;
  readonly #clients: Clients;
  readonly #request: SignInRequest;

  /** The request's scopes are the final ones to send. */
  constructor(server: Server, clients: Clients, request: SignInRequest) {
    this.#server = server;
    this.#clients = clients;
    this.#request = request;
  }

  async run(envToken: () => string | undefined): Promise<Grant> {
    const server = this.#server;
    const { entry, preset, known } = server;
    const { signal } = this.#request;
    if (signal.aborted) throw new TokenFlowError('cancelled', {});
    const chosen = this.#request.flow ?? entry.flow;
    // A request for the token flow is a wish to paste one.
    const fromEnv = this.#request.flow === undefined && (chosen ?? 'token') === 'token' ? envToken() : undefined;
    if (fromEnv !== undefined) return this.#staticToken(fromEnv, 'env');
    if (chosen === 'token' || (known.token ?? server.issuer) === undefined) {
      return this.#staticToken(cleanToken(await ask(this.#request, 'token')), 'token');
    }
    if (preset.protocol) return this.#ownProtocol(preset.protocol);

    const flow = chosen ?? preset.flow;
    if (flow) return this.#oauth(flow === 'device');
    const givenCodeFlow = entry.endpoints?.authorize !== undefined && known.token !== undefined && !known.device;
    if (givenCodeFlow) return this.#oauth(false);
    const hasCodeFlow = async (): Promise<boolean> => (await server.find('authorize', signal)) !== undefined;
    if ((await server.find('device', signal)) === undefined) return this.#oauth(!(await hasCodeFlow()));
    return this.#oauth(true, hasCodeFlow);
  }

  async #staticToken(accessToken: string, origin: 'token' | 'env'): Promise<Grant> {
    const server = this.#server;
    const tokens = { accessToken, issuedAt: server.services.clock.now() };
    const identity = await identify(server, tokens, this.#clients.knownId).catch(believeDoubt);
    if (this.#request.signal.aborted) throw new TokenFlowError('cancelled', {});
    const binding = server.staticBinding;
    return { tokens: { ...tokens, scopes: identity?.scopes }, binding, origin, identity: identity ?? 'anonymous' };
  }

  async #ownProtocol(protocol: OwnProtocol): Promise<Grant> {
    const server = this.#server;
    const { signal } = this.#request;
    const binding = await server.grantBinding(undefined, signal);
    const granted = await protocol.signIn({
      clock: server.services.clock,
      log: server.services.log,
      signal,
      transport: server.transport,
      deviceEndpoint: await server.require('device', signal),
      refreshEndpoint: binding.endpoint,
      show: (code) => this.#show(code),
    });
    return this.#finish(granted, binding);
  }

  async #oauth(device: boolean, hasCodeFlow?: () => Promise<boolean>, earlier?: ChosenClient): Promise<Grant> {
    const server = this.#server;
    const { signal, scopes } = this.#request;
    const start = await server.require(device ? 'device' : 'authorize', signal);
    const chosen = earlier ?? (await this.#clients.choose(this.#request, device ? undefined : server.redirectUri));
    const binding = await server.grantBinding(chosen.client.id, signal);
    const progress = { codeShown: false };
    let tokens: Tokens;
    try {
      tokens = device
        ? await this.#deviceFlow(chosen, start, () => (progress.codeShown = true))
        : await this.#codeFlow(chosen, start, binding);
    } catch (error) {
      if (hasCode(error, 'invalidClient')) {
        const forgotten = await this.#record(chosen.forget());
        // Servers drop registered clients that lie unused.
        if (forgotten && chosen.reused && !progress.codeShown) return this.#oauth(device, hasCodeFlow);
      } else if (progress.codeShown || hasCode(error, 'accessDenied')) {
        // The server knew the id, so a new attempt need not ask for it again.
        await this.#record(chosen.keep(false));
      } else if (!device && chosen.reused && hasCode(error, 'cancelled', 'authorizationTimeout')) {
        // In the code flow, only the browser is told that the server has dropped a client.
        await this.#record(chosen.retire());
      } else if (hasCode(error, 'deviceFlowUnavailable') && (await hasCodeFlow?.())) {
        return this.#oauth(false, undefined, chosen.registered ? undefined : chosen);
      }
      throw error;
    }
    await this.#record(chosen.keep(true));
    return this.#finish({ tokens: withOfflineAccess(tokens, scopes) }, binding);
  }

  async #deviceFlow({ client }: ChosenClient, deviceEndpoint: string, onShow: () => void): Promise<Tokens> {
    const { services, entry } = this.#server;
    const { signal, scopes } = this.#request;
    return runDeviceFlow(client, {
      clock: services.clock,
      log: services.log,
      signal,
      scopes,
      params: entry.params ?? {},
      deviceEndpoint,
      tokenEndpoint: await this.#server.require('token', signal),
      show: (code) => {
        onShow();
        this.#show(code);
      },
    });
  }

  async #codeFlow({ client }: ChosenClient, authorizeEndpoint: string, binding: Binding): Promise<Tokens> {
    const server = this.#server;
    const { signal, scopes, prompts } = this.#request;
    return runCodeFlow(client, {
      clock: server.services.clock,
      log: server.services.log,
      signal,
      scopes,
      params: server.entry.params ?? {},
      authorizeEndpoint,
      tokenEndpoint: client.dialect.redeemsAtRefresh ? binding.endpoint : await server.require('token', signal),
      redirectUri: server.redirectUri,
      issuer: server.issuer,
      issuerRequired: server.lastMetadata?.namesIssuer ?? false,
      show: (authorization) => prompts.showAuthorization(authorization),
    });
  }

  /** Field by field, so that the device code stays here. */
  #show({ userCode, verificationUri, openUri, expiresInMs }: DeviceCode): void {
    this.#request.prompts.showDeviceCode({ userCode, verificationUri, openUri, expiresInMs });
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

  async #finish({ tokens, identity: given }: Granted, binding: Binding): Promise<Grant> {
    let identity = given ?? (await identifyGrant(this.#server, tokens, binding.clientId));
    if (identity === 'anonymous' && this.#server.preset.asksAccountLabel) {
      const label = await ask(this.#request, 'accountLabel').catch(() => undefined);
      if (label !== undefined) identity = { id: label, label };
    }
    const scopes = tokens.scopes ?? (typeof identity === 'string' ? undefined : identity.scopes);
    return { tokens: { ...tokens, scopes }, binding, origin: 'signIn', identity };
  }
}
