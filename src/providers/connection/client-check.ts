import { hasCode, toTokenFlowError, type TokenFlowError } from '../../base/error.ts';
import { OAuthClient } from '../../oauth/client.ts';
import { redeemMadeUpCode } from '../../oauth/code-flow.ts';
import { requestDeviceCode } from '../../oauth/device-flow.ts';
import { randomToken } from '../../oauth/pkce.ts';
import type { Clients } from './clients.ts';
import type { ClientCheck } from './connection.ts';
import type { Server } from './server.ts';

/** Tries the client id with a request that signs nobody in: for a device code that is never shown, or a made-up code. */
export async function checkClient(server: Server, clients: Clients, scopes: readonly string[]): Promise<ClientCheck> {
  const { entry, hooks, known, issuer } = server;
  const usesClient = !hooks.protocol && entry.flow !== 'token' && (known.token ?? issuer) !== undefined;
  const id = usesClient ? await clients.currentId() : undefined;
  if (id === undefined) return 'none';
  const client = await clients.forBinding(await server.grantBinding(id));
  const deviceEndpoint = (entry.flow ?? 'device') === 'device' ? await server.find('device') : undefined;
  if (deviceEndpoint !== undefined) {
    const request = { deviceEndpoint, scopes, resource: server.resource, params: entry.params ?? {} };
    const failure = await requestDeviceCode(client, request).then(() => undefined, toTokenFlowError);
    // A sign-in would then go on with the code flow.
    const hasOtherWay = (entry.flow ?? server.preset.flow) === undefined && (await server.find('authorize'));
    if (!hasCode(failure, 'deviceFlowUnavailable') || !hasOtherWay) return failure ?? 'accepted';
  }
  return tryMadeUpCode(server, client);
}

async function tryMadeUpCode(server: Server, client: OAuthClient): Promise<TokenFlowError | 'accepted' | 'unclear'> {
  const request = { tokenEndpoint: await server.require('token'), redirectUri: server.redirectUri };
  const refusal = await redeemMadeUpCode(client, request);
  const lacksSecret = client.secret === undefined && server.preset.needs.secret?.required === true;
  if (refusal.deniesClient) return lacksSecret ? 'unclear' : refusal.toError('client_id');
  // Some servers look at the code first, and then answer the same for any client.
  const stranger = new OAuthClient(server, { id: randomToken(), methods: ['none'] });
  return refusal.isRefusal && (await redeemMadeUpCode(stranger, request)).deniesClient ? 'accepted' : 'unclear';
}
