import { checkNonce } from './claims.ts';
import type { OAuthClient } from './client.ts';
import { type DeviceCode, readDeviceCode } from './device-code.ts';
import { joinScopes, type Overrides, withOverrides, DEVICE_GRANT } from './dialect.ts';
import { challengeParams, randomToken } from './pkce.ts';
import { pollUntilGranted, type Waiting } from './poll.ts';
import { Refusal } from './refusal.ts';
import type { Reply } from './reply.ts';
import { readTokens } from './token-reply.ts';
import type { Tokens } from './tokens.ts';

interface DeviceRequest {
  readonly deviceEndpoint: string;
  readonly scopes: readonly string[];
  readonly resource: string | undefined;
  readonly params: Overrides;
  readonly signal?: AbortSignal;
}

export interface DeviceFlow extends Waiting, Omit<DeviceRequest, 'signal'> {
  readonly tokenEndpoint: string;
  show(code: DeviceCode): void;
}

/** RFC 8628 §3.1. */
export async function requestDeviceCode(
  client: OAuthClient,
  flow: DeviceRequest,
): Promise<{ code: DeviceCode; verifier: string | undefined; nonce: string | undefined }> {
  const { dialect } = client;
  const { signal, resource } = flow;
  const scope = joinScopes(dialect, flow.scopes);
  let verifier = dialect.devicePkce ? randomToken() : undefined;
  let nonce: string | undefined;
  const start = (): Promise<Reply> => {
    const scopeParam = { [dialect.deviceScopeParam ?? 'scope']: scope };
    const pkce = verifier === undefined ? {} : challengeParams(verifier);
    const params = { ...withOverrides({ nonce }, { ...flow.params, resource }, scopeParam), ...pkce };
    return client.post(flow.deviceEndpoint, params, { signal, withoutSecret: dialect.deviceWithoutSecret });
  };

  let reply = await start();
  const demands = (words: RegExp): boolean => !reply.ok && new Refusal(reply).says(words);
  // RFC 8628 has neither parameter, so they go only to a server that asks, as a Keycloak with no preset does for PKCE.
  for (let round = 0; round < 2; round++) {
    if (verifier === undefined && demands(/\bcode challenge\b/)) verifier = randomToken();
    else if (nonce === undefined && flow.params.nonce === undefined && demands(/\bnonce\b/)) nonce = randomToken();
    else break;
    reply = await start();
  }
  return { code: readDeviceCode(reply, dialect), verifier, nonce };
}

/** RFC 8628. */
export async function runDeviceFlow(client: OAuthClient, flow: DeviceFlow): Promise<Tokens> {
  const { dialect } = client;
  const { signal, resource } = flow;
  const scope = joinScopes(dialect, flow.scopes);
  const { code, verifier, nonce } = await requestDeviceCode(client, flow);
  flow.show(code);

  const params = {
    ...(dialect.pollParams?.(code.deviceCode, scope) ?? { grant_type: DEVICE_GRANT, device_code: code.deviceCode }),
    code_verifier: verifier,
    resource,
  };
  const tokens = await pollUntilGranted(flow, code, {
    request: () => client.post(flow.tokenEndpoint, params, { signal }),
    read: (answer) => readTokens(answer, dialect),
    dialect,
  });
  checkNonce(tokens, nonce);
  return tokens;
}
