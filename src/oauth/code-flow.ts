import { sleep } from '../base/clock.ts';
import { isTokenFlowError, TokenFlowError } from '../base/error.ts';
import {
  describeOutcome, type Expectation, pastedQuery, readAuthorizationResponse, strayResponse,
} from './authorization-response.ts';
import type { OAuthClient } from './client.ts';
import { definedParams, joinScopes, type Params } from './dialect.ts';
import { type Listener, listenOnLoopback, type ResultPage } from './listener.ts';
import { challengeParams, randomToken } from './pkce.ts';
import type { Waiting } from './poll.ts';
import { Refusal } from './refusal.ts';
import { withRetries } from './retry.ts';
import { readTokens } from './token-reply.ts';
import type { Tokens } from './tokens.ts';

/** With no port, so that any free one will do (RFC 8252 §7.3). */
export const DEFAULT_REDIRECT_URI = 'http://127.0.0.1/callback';
export const OUT_OF_BAND = 'urn:ietf:wg:oauth:2.0:oob';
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
  readonly redirectUri: string;
  readonly scopes: readonly string[];
  readonly params: Params;
  show(authorization: Authorization): void;
}

/** RFC 6749 §4.1, with PKCE and `state`. */
export async function runCodeFlow(client: OAuthClient, flow: CodeFlow): Promise<Tokens> {
  const verifier = randomToken();
  const { code, redirectUri } = await authorize(client, flow, verifier);
  const params = { grant_type: 'authorization_code', code, redirect_uri: redirectUri, code_verifier: verifier };
  return withRetries(flow, 2, async () => {
    const reply = await client.post(flow.tokenEndpoint, params, { signal: flow.signal });
    const tokens = readTokens(reply);
    if (!tokens) throw new Refusal(reply).toError('access_token');
    return tokens;
  });
}

async function listen(
  address: string,
  answer: (query: URLSearchParams) => ResultPage,
): Promise<{ listener?: Listener; redirectUri: string }> {
  const url = new URL(address);
  if (url.protocol !== 'http:' || !['127.0.0.1', 'localhost'].includes(url.hostname)) {
    return { redirectUri: address };
  }
  const port = Number(url.port);
  const listener = await listenOnLoopback(port, url.pathname, answer);
  url.port = String(listener.port);
  // Servers compare a registered address letter by letter.
  return { listener, redirectUri: port === 0 ? url.href : address };
}

async function authorize(
  client: OAuthClient,
  flow: CodeFlow,
  verifier: string,
): Promise<{ code: string; redirectUri: string }> {
  const page = new URL(flow.authorizeEndpoint);
  const expected = { host: page.host, state: randomToken(), issuer: flow.issuer, issuerRequired: flow.issuerRequired };
  let settle: (outcome: string | TokenFlowError) => void = () => undefined;
  const answered = new Promise<string | TokenFlowError>((resolve) => (settle = resolve));

  const { listener, redirectUri } = await listen(flow.redirectUri, (query) => {
    if (strayResponse(query, expected)) return { status: 400, text: 'This is not the sign-in that is waiting.' };
    const outcome = readAuthorizationResponse(query, expected);
    settle(outcome);
    return { status: 200, text: describeOutcome(outcome) };
  });
  const paste = (address: string): TokenFlowError | undefined => {
    // Out of band, the server shows the bare code, and there is no address to paste.
    const bare = redirectUri === OUT_OF_BAND && /^[\w.~/-]+$/.test(address.trim());
    const query = pastedQuery(address);
    const stray = bare ? undefined : strayResponse(query, expected);
    if (!stray) settle(bare ? address.trim() : readAuthorizationResponse(query, expected));
    return stray;
  };

  const params = {
    ...client.dialect.authorizeParams?.(flow.scopes),
    ...flow.params,
    response_type: 'code',
    client_id: client.id,
    redirect_uri: redirectUri,
    scope: joinScopes(client.dialect, flow.scopes),
    state: expected.state,
    ...challengeParams(verifier),
  };
  for (const [name, value] of definedParams(params)) page.searchParams.set(name, value);
  // A plus sign does not survive every hop to the browser as a space.
  page.search = page.search.replaceAll('+', '%20');

  const done = new AbortController();
  try {
    if (flow.signal.aborted) throw new TokenFlowError('cancelled', {});
    flow.show({ authorizeUri: page.href, expiresInMs: TIMEOUT_MS, listening: listener !== undefined, paste });
    const timeout = sleep(flow.clock, TIMEOUT_MS, AbortSignal.any([flow.signal, done.signal]));
    const outcome = await Promise.race([answered, timeout]);
    if (isTokenFlowError(outcome)) throw outcome;
    if (typeof outcome !== 'string') throw new TokenFlowError('authorizationTimeout', { minutes: TIMEOUT_MINUTES });
    return { code: outcome, redirectUri };
  } finally {
    done.abort();
    listener?.close();
  }
}
