import type { OAuthClient } from './client.ts';
import { type DeviceCode, readDeviceCode } from './device-code.ts';
import { joinScopes, type Params } from './dialect.ts';
import { challengeParams, randomToken } from './pkce.ts';
import { pollUntilGranted, type Waiting } from './poll.ts';
import { Refusal } from './refusal.ts';
import type { Reply } from './reply.ts';
import { readTokens } from './token-reply.ts';
import type { Tokens } from './tokens.ts';

export const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';

export interface DeviceFlow extends Waiting {
  readonly deviceEndpoint: string;
  readonly tokenEndpoint: string;
  readonly scopes: readonly string[];
  readonly params: Params;
  show(code: DeviceCode): void;
}

/** RFC 8628. */
export async function runDeviceFlow(client: OAuthClient, flow: DeviceFlow): Promise<Tokens> {
  const { dialect } = client;
  const { signal } = flow;
  const scope = joinScopes(dialect, flow.scopes);
  const start = (verifier: string | undefined): Promise<Reply> => {
    const pkce = verifier === undefined ? {} : challengeParams(verifier);
    const params = { ...flow.params, [dialect.deviceScopeParam ?? 'scope']: scope, ...pkce };
    return client.post(flow.deviceEndpoint, params, { signal, withoutSecret: dialect.deviceWithoutSecret });
  };

  let verifier = dialect.devicePkce ? randomToken() : undefined;
  let reply = await start(verifier);
  // A Keycloak that was set up by its issuer alone asks for PKCE in this way.
  if (verifier === undefined && !reply.ok && new Refusal(reply).says(/\bcode challenge\b/)) {
    verifier = randomToken();
    reply = await start(verifier);
  }
  const code = readDeviceCode(reply, dialect);
  flow.show(code);

  const params = {
    ...(dialect.pollParams?.(code.deviceCode, scope) ?? { grant_type: DEVICE_GRANT, device_code: code.deviceCode }),
    code_verifier: verifier,
  };
  return pollUntilGranted(flow, code, {
    request: () => client.post(flow.tokenEndpoint, params, { signal }),
    read: readTokens,
    dialect,
  });
}
