import { sleep } from '../base/clock.ts';
import { isTokenFlowError, TokenFlowError } from '../base/error.ts';
import {
  describeOutcome,
  type Expectation,
  pastedQuery,
  readAuthorizationResponse,
  strayResponse,
} from './authorization-response.ts';
import { checkNonce } from './claims.ts';
import type { OAuthClient } from './client.ts';
import { definedParams, joinScopes, type Overrides, type Params, withOverrides } from './dialect.ts';
import { NOT_EXPECTED, type Redirect } from './listener.ts';
import { challengeParams, randomToken } from './pkce.ts';
import type { Waiting } from './poll.ts';
import { OUT_OF_BAND } from './redirect-uris.ts';
import { Refusal } from './refusal.ts';
import { withRetries } from './retry.ts';
import { readTokens } from './token-reply.ts';
import type { Tokens } from './tokens.ts';

const TIMEOUT_MINUTES = 10;
const TIMEOUT_MS = TIMEOUT_MINUTES * 60_000;

export interface Authorization {
  readonly authorizeUri: string;
  readonly expiresInMs: number;
  readonly listening: boolean;
  paste(address: string): TokenFlowError | undefined;
}

export interface CodeFlow extends Waiting, Pick<Expectation, 'issuer' | 'issuerRequired'> {
  readonly authorizeEndpoint: string;
  readonly tokenEndpoint: string;
  /** The flow closes it as soon as it has its answer. */
  readonly redirect: Redirect;
  /** What the server is told: the redirect's own address, or the spelling of it that was registered. */
  readonly redirectUri: string;
  readonly scopes: readonly string[];
  readonly resource: string | undefined;
  readonly params: Overrides;
  show(authorization: Authorization): void;
}

/** RFC 6749 §4.1, with PKCE and `state`. */
export async function runCodeFlow(client: OAuthClient, flow: CodeFlow): Promise<Tokens> {
  const { dialect } = client;
  const { scopes, resource, redirectUri } = flow;
  const verifier = randomToken();
  const state = randomToken();
  const usual = { ...dialect.authorizeParams?.(scopes), nonce: scopes.includes('openid') ? randomToken() : undefined };
  const optional = withOverrides(usual, { ...flow.params, resource }, { scope: joinScopes(dialect, scopes) });
  const required = { response_type: 'code', client_id: client.id, redirect_uri: redirectUri, state };
  const code = await authorize(flow, state, { ...optional, ...required, ...challengeParams(verifier) });

  const grant = {
    grant_type: 'authorization_code',
    code,
    redirect_uri: redirectUri,
    code_verifier: verifier,
    resource,
  };
  return withRetries(flow, 2, async () => {
    const reply = await client.post(flow.tokenEndpoint, grant, { signal: flow.signal });
    const tokens = readTokens(reply, dialect);
    if (!tokens) throw new Refusal(reply).toError('access_token');
    checkNonce(tokens, optional.nonce);
    return tokens;
  });
}

/** The refusal shows whether the server knows this client. In the flow itself, only the browser would be told. */
export async function redeemMadeUpCode(
  client: OAuthClient,
  { tokenEndpoint, redirectUri, signal }: { tokenEndpoint: string; redirectUri: string; signal?: AbortSignal },
): Promise<Refusal> {
  const madeUp = { code: randomToken(), code_verifier: randomToken(), redirect_uri: redirectUri };
  return new Refusal(await client.post(tokenEndpoint, { grant_type: 'authorization_code', ...madeUp }, { signal }));
}

async function authorize(flow: CodeFlow, state: string, params: Params): Promise<string> {
  const { redirect } = flow;
  const page = new URL(flow.authorizeEndpoint);
  const expected = { host: page.host, state, issuer: flow.issuer, issuerRequired: flow.issuerRequired };
  let settle: (outcome: string | TokenFlowError) => void = () => undefined;
  const answered = new Promise<string | TokenFlowError>((resolve) => (settle = resolve));

  redirect.answer = (query) => {
    if (strayResponse(query, expected)) return NOT_EXPECTED;
    const outcome = readAuthorizationResponse(query, expected);
    settle(outcome);
    return { status: 200, text: describeOutcome(outcome) };
  };
  const paste = (address: string): TokenFlowError | undefined => {
    // Out of band, the server shows the bare code, and there is no address to paste.
    const bare = flow.redirectUri === OUT_OF_BAND && /^[\w.~/-]+$/.test(address.trim());
    const query = pastedQuery(address);
    const stray = bare ? undefined : strayResponse(query, expected);
    if (!stray) settle(bare ? address.trim() : readAuthorizationResponse(query, expected));
    return stray;
  };

  for (const [name, value] of definedParams(params)) page.searchParams.set(name, value);
  // A plus sign does not survive every hop to the browser as a space.
  page.search = page.search.replaceAll('+', '%20');

  const done = new AbortController();
  try {
    if (flow.signal.aborted) throw new TokenFlowError('cancelled', {});
    flow.show({ authorizeUri: page.href, expiresInMs: TIMEOUT_MS, listening: redirect.listening, paste });
    const timeout = sleep(flow.clock, TIMEOUT_MS, AbortSignal.any([flow.signal, done.signal]));
    const outcome = await Promise.race([answered, timeout]);
    if (isTokenFlowError(outcome)) throw outcome;
    if (typeof outcome !== 'string') throw new TokenFlowError('authorizationTimeout', { minutes: TIMEOUT_MINUTES });
    return outcome;
  } finally {
    done.abort();
    redirect.close();
  }
}
