import { TokenFlowError } from '../../base/error.ts';
import { believeDoubt } from '../../oauth/refusal.ts';
import { cleanToken } from '../../oauth/static-token.ts';
import { forConsumers } from '../../oauth/token-reply.ts';
import type { Binding } from '../binding.ts';
import { signInAsClient } from './client-sign-in.ts';
import { ask, type Clients } from './clients.ts';
import type { Grant, SignInRequest } from './connection.ts';
import { identify, identifyGrant } from './identity.ts';
import { OAuthSignIn, promptFor } from './oauth-sign-in.ts';
import type { Granted, OwnProtocol } from './preset-hooks.ts';
import type { Server } from './server.ts';

/** One sign-in, from the choice of a flow to a grant with its owner. */
export class SignIn {
  readonly #server: Server;
  readonly #clients: Clients;
  readonly #request: SignInRequest;

  constructor(server: Server, clients: Clients, request: SignInRequest) {
    this.#server = server;
    this.#clients = clients;
    this.#request = request;
  }

  async run(envToken: () => string | undefined): Promise<Grant> {
    const server = this.#server;
    const { entry, preset, hooks, known } = server;
    const { signal } = this.#request;
    if (signal.aborted) throw new TokenFlowError('cancelled', {});
    const chosen = this.#request.flow ?? entry.flow;
    // A request for the token flow is a wish to paste one.
    const fromEnv = this.#request.flow === undefined && (chosen ?? 'token') === 'token' ? envToken() : undefined;
    if (fromEnv !== undefined) return this.#staticToken(fromEnv, 'env');
    if (chosen === 'token' || (known.token ?? server.issuer) === undefined) {
      return this.#staticToken(cleanToken(await ask(this.#request, 'token')), 'token');
    }
    if (chosen === 'clientCredentials') return signInAsClient(server, this.#clients, this.#request);
    if (hooks.protocol) return this.#ownProtocol(hooks.protocol);

    const signIn = new OAuthSignIn(server, this.#clients, this.#request);
    const { tokens, binding } = await signIn.run(chosen ?? preset.flow);
    return this.#finish({ tokens }, binding);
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
      show: (code) => this.#request.prompts.showDeviceCode(promptFor(code)),
    });
    return this.#finish(granted, binding);
  }

  async #finish({ tokens, identity: given }: Granted, binding: Binding): Promise<Grant> {
    let identity = given ?? (await identifyGrant(this.#server, tokens, binding.clientId));
    if (identity === 'anonymous' && this.#server.preset.asksAccountLabel) {
      const label = await ask(this.#request, 'accountLabel').catch(() => undefined);
      if (label !== undefined) identity = { id: label, label };
    }
    const scopes = tokens.scopes ?? (typeof identity === 'string' ? undefined : identity.scopes);
    return { tokens: forConsumers({ ...tokens, scopes }, this.#server.dialect), binding, origin: 'signIn', identity };
  }
}
