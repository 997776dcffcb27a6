import { TokenFlowError } from '../../base/error.ts';
import { isRecord, parseJson } from '../../base/guards.ts';
import { formatJson, tokenFields } from '../../files/token-cache.ts';
import { jwtExpiry } from '../../oauth/jwt.ts';
import type { Tokens } from '../../oauth/tokens.ts';
import type { Provider } from '../../providers/provider.ts';
import { served, type Session } from '../../sessions/session.ts';

const EXEC_API = 'client.authentication.k8s.io';

/** Text from a server must not reach a terminal with control characters in it. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]+/gu, ' ');
}

/** The one token that is printed, with none of the session's others beside it. */
export function printedToken(session: Session, wantsIdToken: boolean): Tokens {
  const { accessToken, issuedAt, expiresAt, scopes = session.scopes, tokenType } = served(session);
  if (!wantsIdToken) return { accessToken, issuedAt, expiresAt, scopes, tokenType };
  const { idToken = '', idExpiresAt = jwtExpiry(idToken) } = session.tokens;
  return { accessToken: printable(idToken), issuedAt, expiresAt: idExpiresAt, scopes };
}

export function tokenAsJson(session: Session, wantsIdToken: boolean): string {
  const { access_token: token, token_type, expires_at, scope } = tokenFields(printedToken(session, wantsIdToken));
  const name = wantsIdToken ? 'id_token' : 'access_token';
  return formatJson({ [name]: token, token_type, expires_at, scope, account: session.account.label });
}

export function headerLines(provider: Provider, session: Session, { accessToken }: Tokens): string {
  const headers = Object.entries(provider.headers(accessToken, session.binding.clientId));
  return headers.map(([name, value]) => `${name}: ${printable(value)}\n`).join('');
}

/** The version that kubectl asks for. Clients that do not say are from before v1. */
export function execApiVersion(execInfo: string | undefined): string {
  const info = execInfo ? parseJson(execInfo) : { apiVersion: `${EXEC_API}/v1beta1` };
  const version = isRecord(info) && typeof info.apiVersion === 'string' ? info.apiVersion : 'no readable apiVersion';
  if (version === `${EXEC_API}/v1` || version === `${EXEC_API}/v1beta1`) return version;
  throw new TokenFlowError('execApiUnknown', { version });
}

/** https://kubernetes.io/docs/reference/access-authn-authz/authentication/#client-go-credential-plugins */
export function execCredential(apiVersion: string, tokens: Tokens): string {
  const expiry = tokenFields(tokens).expires_at;
  const expirationTimestamp = typeof expiry === 'string' ? expiry.replace(/\.\d+Z$/, 'Z') : undefined;
  return formatJson({ apiVersion, kind: 'ExecCredential', status: { token: tokens.accessToken, expirationTimestamp } });
}

/** https://git-scm.com/docs/git-credential#IOFMT */
export function readGitFields(input: string): Map<string, string> {
  return new Map([...input.matchAll(/^([^=\n]+)=([^\n]*?)\r?$/gm)].map(([, name = '', value = '']) => [name, value]));
}

export function gitCredential(user: string, { accessToken, expiresAt }: Tokens): string {
  const expiry = expiresAt === undefined ? '' : `password_expiry_utc=${Math.floor(expiresAt / 1000)}\n`;
  return `username=${user}\npassword=${printable(accessToken)}\n${expiry}`;
}
