import { sleep, waitAtMost } from '../../base/clock.ts';
import { hasCode, toTokenFlowError } from '../../base/error.ts';
import { idTokenAccount, readAccount } from '../../oauth/claims.ts';
import { sameIssuer } from '../../oauth/issuer.ts';
import { jwtClaims } from '../../oauth/jwt.ts';
import type { Tokens } from '../../oauth/tokens.ts';
import { apiHeaders } from '../preset.ts';
import type { Grant, Identity } from './connection.ts';
import type { Server } from './server.ts';
import { getUserinfo, readUserinfo } from './userinfo.ts';

const RETRY_WAIT_MS = 300;
/** A user who has approved should not wait long for a mere name. */
const LOOKUP_LIMIT_MS = 10_000;

function fromIdToken(server: Server, { idToken }: Tokens, clientId: string | undefined): Identity | undefined {
  if (idToken === undefined) return undefined;
  return idTokenAccount(idToken, clientId, (issuer, claims) => {
    // The document that Entra serves for all tenants leaves the tenant open.
    const expected = server.expectedIssuer?.replace('{tenantid}', () => claims.text('tid') ?? '');
    if (expected !== undefined) return sameIssuer(expected, issuer);
    // Settings that name the token endpoint outright give no issuer to compare with.
    if (server.entry.endpoints?.token !== undefined) return true;
    return server.preset.trustsIssuer?.(issuer, claims, server.site) ?? true;
  });
}

/** `undefined` where the server cannot be asked about this token. */
export async function askWhose(server: Server, tokens: Tokens, clientId?: string): Promise<Identity | undefined> {
  const { preset, hooks, transport, services } = server;
  const { accessToken } = tokens;
  const url = await server.find('userinfo');
  if (url === undefined || accessToken === tokens.idToken || tokens.byClientCredentials) return undefined;
  const lookup = { transport, url, accessToken, headers: apiHeaders(preset, accessToken, clientId, services) };
  return hooks.identify ? hooks.identify(lookup) : readUserinfo(await getUserinfo(lookup));
}

/** Asks the provider where it can be asked, and else reads the tokens themselves. */
export async function identify(server: Server, tokens: Tokens, clientId?: string): Promise<Identity | undefined> {
  const identity = await askWhose(server, tokens, clientId);
  if (identity) return identity;
  const claims = jwtClaims(tokens.accessToken);
  return fromIdToken(server, tokens, clientId) ?? (claims.text('sub') === undefined ? undefined : readAccount(claims));
}

/** Never throws: tokens that were just granted are worth more than their owner's name. */
export async function identifyGrant(server: Server, tokens: Tokens, clientId?: string): Promise<Grant['identity']> {
  const { clock, log } = server.services;
  const claimed = fromIdToken(server, tokens, clientId);
  // Many ID tokens hold only `sub`, and leave the name to userinfo.
  if (claimed && claimed.label !== claimed.id) return claimed;

  const lookUp = async (retry: boolean): Promise<Grant['identity']> => {
    try {
      return (await identify(server, tokens, clientId)) ?? 'anonymous';
    } catch (error) {
      log.warn(`The account could not be looked up: ${toTokenFlowError(error).message}`);
      if (!retry || hasCode(error, 'rateLimited')) return 'unknown';
      await sleep(clock, RETRY_WAIT_MS);
      return lookUp(false);
    }
  };
  const found = (await waitAtMost(clock, LOOKUP_LIMIT_MS, lookUp(true))) ?? 'unknown';
  // OpenID Connect Core §5.3.2: userinfo about another subject must not be used.
  return claimed && (typeof found === 'string' || found.id !== claimed.id) ? claimed : found;
}
