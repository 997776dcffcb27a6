import { l10n } from 'vscode';
import type { TokenFlowApi } from '../api.d.ts';
import { isSecureAddress } from '../http/address.ts';
import { served, type Session } from '../sessions/session.ts';
import { keyOf } from './provider-id.ts';
import type { Services } from './services.ts';

export interface ApiMethods extends Omit<TokenFlowApi, 'version'> {
  /** Also a command, whose arguments can be anything. */
  readonly reportRejected: (providerId: unknown, accessToken: unknown) => Promise<void>;
}

export function createApi({ sessions, providers, ready }: Services): ApiMethods {
  async function reportRejected(providerId: unknown, accessToken: unknown): Promise<void> {
    const key = keyOf(providerId);
    await ready;
    if (key !== undefined && typeof accessToken === 'string') await sessions.reportRejected(key, accessToken);
  }

  function sessionOf(providerId: string, accessToken: string): Session | undefined {
    return sessions.live(keyOf(providerId) ?? '').find((live) => served(live).accessToken === accessToken);
  }

  function headers(providerId: string, accessToken: string): Record<string, string> {
    const provider = providers.get(keyOf(providerId) ?? '');
    if (!provider) throw new Error(l10n.t('{0} is not a provider of TokenFlow.', providerId));
    // A client id that was typed in is known only to the sessions.
    const session = sessionOf(providerId, accessToken) ?? sessions.live(provider.key).at(0);
    return provider.headers(accessToken, session?.binding.clientId);
  }

  function apiUrl(providerId: string, accessToken: string): string | undefined {
    const session = sessionOf(providerId, accessToken);
    return session && served(session).apiUrl;
  }

  const createFetch: TokenFlowApi['createFetch'] = (providerId, getSession) => async (input, init) => {
    const requireSession = async (): Promise<{ readonly accessToken: string }> =>
      (await getSession()) ?? Promise.reject(new Error(l10n.t('Not signed in to {0}.', providerId)));
    const path = typeof input === 'string' && input.startsWith('/') ? input : undefined;
    let session = path === undefined ? undefined : await requireSession();
    const base = session && apiUrl(providerId, session.accessToken);
    if (path !== undefined && base === undefined) {
      throw new Error(l10n.t('{0} named no API address with its token. Give the whole address.', providerId));
    }
    const request = new Request(base === undefined ? input : `${base}${path ?? ''}`, init);
    if (!isSecureAddress(request.url)) throw new Error(l10n.t('A token is sent only over https, or to this machine.'));
    const send = (copy: Request, accessToken: string): Promise<Response> => {
      for (const [name, value] of Object.entries(headers(providerId, accessToken))) copy.headers.set(name, value);
      return fetch(copy);
    };
    session ??= await requireSession();
    const response = await send(request.clone(), session.accessToken);
    if (response.status !== 401) return response;
    await reportRejected(providerId, session.accessToken);
    const renewed = await getSession();
    if (!renewed) return response;
    await response.body?.cancel();
    return send(request, renewed.accessToken);
  };

  return { reportRejected, headers, apiUrl, createFetch };
}
