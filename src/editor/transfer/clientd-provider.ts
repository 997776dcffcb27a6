import { TokenFlowError } from '../../base/error.ts';
import type { ClientdSession } from '../../files/clientd.ts';
import { isSecureAddress } from '../../http/address.ts';
import type { Connection } from '../../providers/connection/connection.ts';
import type { Entry } from '../../providers/entry.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Session } from '../../sessions/session.ts';
import type { Services } from '../services.ts';

/** Where an oauth2-clientd session would go. Nothing has been changed, and no token sent, until `apply`. */
export interface Plan {
  readonly key: string;
  readonly existing: Provider | undefined;
  /** Spelt as it is requested, so that no look-alike letter passes the user's check. */
  readonly endpoint: string;
  apply(): Promise<Provider>;
}

export async function planProvider(services: Services, session: ClientdSession, file: string): Promise<Plan> {
  const { settings, providers, connect } = services;
  if (!isSecureAddress(session.tokenEndpoint)) throw new TokenFlowError('fileInsecureEndpoint', { file });
  const url = new URL(session.tokenEndpoint);
  const existing = await findProvider(services, session, url.host);
  const key = existing?.key ?? settings.freeKey(url.hostname.replace(/[^a-z0-9]+/g, '-').replace(/^-|-$/g, ''));
  const apply = async (): Promise<Provider> => {
    if (!existing) await settings.write(key, entryFor(session, url.host));
    const provider = providers.get(key);
    if (!provider) throw new TokenFlowError('unknownProvider', { key });
    if (session.clientSecret !== undefined) await connect(provider).keepSecret(session.clientSecret);
    return provider;
  };
  return { key, existing, endpoint: url.href, apply };
}

/** All that oauth2-clientd needs to go on refreshing a session. */
export async function clientdSession(connection: Connection, session: Session): Promise<ClientdSession> {
  const { binding, tokens, scopes } = session;
  const client = await connection.clientOf(binding);
  // The daemon needs this address only for a new sign-in, so being offline does not stop the export.
  const found = await connection.probe().catch(() => undefined);
  return {
    clientId: client.id,
    clientSecret: client.secret,
    tokenEndpoint: binding.endpoint,
    authorizeEndpoint: found?.endpoints.authorize,
    scopes,
    tokens,
  };
}

async function findProvider(services: Services, session: ClientdSession, host: string): Promise<Provider | undefined> {
  const { tokenEndpoint: endpoint, clientId } = session;
  for (const key of Object.keys(services.settings.entries())) {
    const provider = services.providers.get(key);
    if (!provider || (provider.host !== host && !provider.owns({ endpoint, clientId }))) continue;
    // `bind` sends no token. Given a refresh token, it says where that would go.
    const binding = await services
      .connect(provider)
      .bind({ ...session.tokens, refreshToken: '' })
      .catch(() => undefined);
    if (binding?.endpoint === endpoint && binding.clientId === clientId) return provider;
  }
  return undefined;
}

function entryFor(session: ClientdSession, label: string): Entry {
  const usable = (address = ''): string | undefined => (isSecureAddress(address) ? address : undefined);
  const authorize = usable(session.authorizeEndpoint);
  return {
    label,
    clientId: session.clientId,
    endpoints: { token: session.tokenEndpoint, authorize },
    flow: authorize === undefined ? undefined : 'authorizationCode',
    redirectUri: usable(session.redirectUri),
    scopes: [...session.scopes],
  };
}
