import type { Transport } from '../http/transport.ts';
import { jsonBody } from './client.ts';
import { DEVICE_GRANT } from './device-flow.ts';
import type { Metadata } from './discovery.ts';
import { Refusal } from './refusal.ts';
import { send } from './reply.ts';

export interface Registration {
  readonly endpoint: string;
  readonly metadata: Metadata;
  /** Set for the code flow, and absent for the device flow. */
  readonly redirectUri: string | undefined;
  readonly signal: AbortSignal;
}

export interface RegisteredClient {
  readonly id: string;
  readonly secret: string | undefined;
  readonly authMethod: string;
}

/** RFC 7591 §3, as a public native client wherever the server allows one (RFC 8252 §8.4). */
export async function registerClient(transport: Transport, registration: Registration): Promise<RegisteredClient> {
  const { endpoint, metadata, redirectUri, signal } = registration;
  const methods = ['none', 'client_secret_basic', 'client_secret_post'];
  const method = methods.find((name) => metadata.authMethods?.includes(name)) ?? 'none';
  const refresh = metadata.grantTypes?.includes('refresh_token') === false ? [] : ['refresh_token'];
  const body = jsonBody({
    client_name: 'TokenFlow',
    application_type: 'native',
    token_endpoint_auth_method: method,
    grant_types: [redirectUri === undefined ? DEVICE_GRANT : 'authorization_code', ...refresh],
    response_types: redirectUri === undefined ? [] : ['code'],
    redirect_uris: redirectUri === undefined ? [] : [redirectUri],
  });
  const reply = await send(transport, { url: endpoint, ...body, signal });
  const id = reply.ok ? reply.fields.text('client_id') : undefined;
  if (id === undefined) throw new Refusal(reply).toError('client_id');
  const authMethod = reply.fields.text('token_endpoint_auth_method') ?? method;
  return { id, secret: authMethod === 'none' ? undefined : reply.fields.text('client_secret'), authMethod };
}
