import { hasCode } from '../../base/error.ts';
import { requestClientToken } from '../../oauth/client-credentials.ts';
import type { OAuthClient } from '../../oauth/client.ts';
import { forConsumers } from '../../oauth/token-reply.ts';
import type { Tokens } from '../../oauth/tokens.ts';
import type { Binding } from '../binding.ts';
import { ask, type Clients } from './clients.ts';
import type { Credential, Grant, SignInRequest } from './connection.ts';
import type { Server } from './server.ts';

async function tokenFor(
  server: Server,
  client: OAuthClient,
  { endpoint, resource }: Binding,
  { scopes, signal }: { scopes: readonly string[]; signal?: AbortSignal },
): Promise<Tokens> {
  const request = { tokenEndpoint: endpoint, scopes, resource: resource ?? undefined, signal };
  const tokens = await requestClientToken(client, { ...request, params: server.entry.params ?? {} });
  return forConsumers({ ...tokens, scopes: tokens.scopes ?? [...scopes] }, server.dialect);
}

/** Signs the client itself in, with no user. */
export async function signInAsClient(server: Server, clients: Clients, request: SignInRequest): Promise<Grant> {
  const { signal } = request;
  const known = await clients.currentId();
  const id = known ?? (await ask(request, 'clientId'));
  const binding = await server.grantBinding(id, signal);
  const chosen = await clients.choose(request, id, known === undefined ? 'typed' : 'known');
  const discovered = server.entry.scopes === undefined ? server.lastMetadata?.resource?.scopes : undefined;
  const scopes = request.scopes.length > 0 ? request.scopes : (discovered ?? []);
  try {
    const tokens = await tokenFor(server, chosen.client, binding, { scopes, signal });
    await chosen.keep(true);
    return { tokens, binding, origin: 'signIn', identity: { id, label: id } };
  } catch (error) {
    if (hasCode(error, 'invalidClient')) await chosen.forget();
    throw error;
  }
}

export async function renewAsClient(server: Server, clients: Clients, credential: Credential): Promise<Tokens> {
  const { binding, tokens, scopes = [] } = credential;
  const wanted = scopes.length > 0 ? scopes : (tokens.scopes ?? []);
  return tokenFor(server, await clients.forBinding(binding), binding, { scopes: wanted });
}
