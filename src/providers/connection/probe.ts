import { serverTime } from '../../http/transport.ts';
import { ENDPOINT_NAMES, type EndpointName } from '../../oauth/endpoints.ts';
import type { Flow } from '../preset.ts';
import type { Probe } from './connection.ts';
import { usualScopes } from './scopes.ts';
import type { Server } from './server.ts';

export async function probe(server: Server): Promise<Probe> {
  server.forgetMetadata();
  const metadata = await server.metadata();
  const endpoints: Partial<Record<EndpointName, string>> = {};
  for (const name of ENDPOINT_NAMES) {
    const address = await server.find(name);
    if (address !== undefined) endpoints[name] = address;
  }
  // Any status will do, and most token endpoints refuse a GET: the reply shows that the way there is open.
  const url = endpoints.token ?? endpoints.userinfo ?? (await server.require('token'));
  const reply = await server.transport({ url, followRedirects: false });
  const time = serverTime(reply);

  const flows: Flow[] = [];
  if (endpoints.token && endpoints.device) flows.push('device');
  if (endpoints.token && endpoints.authorize) flows.push('authorizationCode');
  if (server.preset.staticTokens) flows.push('token');
  return {
    endpoints,
    clockSkewMs: time === undefined ? undefined : server.services.clock.now() - time,
    canRegister: metadata?.registration !== undefined && !server.preset.needs.clientId?.required,
    flows,
    usualScopes: metadata && (metadata.scopes ?? metadata.resource) && usualScopes(metadata),
    isResource: metadata?.resource !== undefined,
  };
}
