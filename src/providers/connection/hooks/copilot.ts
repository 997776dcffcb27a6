// The sources are linked in ../../presets/copilot.ts.
import { TokenFlowError } from '../../../base/error.ts';
import { isSecureAddress, withoutTrailingSlash } from '../../../http/address.ts';
import { retryAfterMs, serverTime, type Transport } from '../../../http/transport.ts';
import { tokenRefusal, Refusal } from '../../../oauth/refusal.ts';
import { type Reply, send } from '../../../oauth/reply.ts';
import { readTokens } from '../../../oauth/token-reply.ts';
import type { Tokens } from '../../../oauth/tokens.ts';
import type { PresetHooks } from '../preset-hooks.ts';
import { githubHooks } from './github.ts';

/** How long a token is taken to outlast `refresh_in`, where its `expires_at` cannot be relied on. */
const GRACE_MS = 60_000;
/** These refusals object to the program that asks, so no subscription would help. */
const ABOUT_THE_CLIENT = ['go_http_client', 'programmatic_token_generation'];

function isFromGitHub({ headers, fields }: Reply, refusal: Refusal): boolean {
  const mark = headers.get('x-github-request-id') ?? fields.text('documentation_url');
  return mark !== undefined || refusal.says(/^resource not accessible\b/);
}

function refusalOf(reply: Reply): TokenFlowError {
  const { host, status, kind } = reply;
  const details = reply.fields.child('error_details');
  const notification = details.text('notification_id');
  const said = details.text('message') ?? notification;
  if (status < 500 && status !== 401 && status !== 429 && said !== undefined) {
    const reason = reply.quote(said);
    if (ABOUT_THE_CLIENT.includes(notification ?? '')) return new TokenFlowError('clientNotAllowed', { reason });
    if (notification !== 'server_error') return new TokenFlowError('noSubscription', { reason });
    return new TokenFlowError('serverFailed', { host, reason }, { retryable: true, retryAfterMs: retryAfterMs(reply) });
  }
  const refusal = new Refusal(reply);
  const plain = kind !== 'page' && !refusal.limitsRate && !refusal.fromMiddleman;
  if (plain && (status === 403 || status === 404)) {
    const { reason } = refusal;
    if (isFromGitHub(reply, refusal)) return new TokenFlowError('clientNotAllowed', { reason });
    return new TokenFlowError('exchangeBlocked', { host, reason }, { retryable: true });
  }
  return tokenRefusal(reply, 'token');
}

async function trade(transport: Transport, url: string, accessToken: string): Promise<Tokens> {
  const headers = { Authorization: `token ${accessToken}` };
  const reply = await send(transport, { url, headers, secrets: [accessToken] });
  const granted = readTokens(reply);
  if (!granted) throw refusalOf(reply);
  // Business and Enterprise seats each have an API host of their own.
  const api = reply.fields.child('endpoints').text('api') ?? '';
  const tokens = { ...granted, apiUrl: isSecureAddress(api) ? withoutTrailingSlash(api) : undefined };
  const refreshIn = reply.fields.number('refresh_in') ?? 0;
  if (refreshIn < 1) return tokens;
  const refreshAt = tokens.issuedAt + refreshIn * 1000;
  const expiresAt = serverTime(reply) === undefined ? undefined : tokens.expiresAt;
  if (expiresAt === undefined) return { ...tokens, refreshAt, expiresAt: refreshAt + GRACE_MS };
  return refreshAt < expiresAt ? { ...tokens, refreshAt } : tokens;
}

export const copilotHooks: PresetHooks = { ...githubHooks, trade };
