import { TokenFlowError } from '../base/error.ts';
import { Fields } from './fields.ts';
import { jwtClaims } from './jwt.ts';
import type { Tokens } from './tokens.ts';

export interface Account {
  readonly id: string;
  readonly label: string;
  /** The label is only an id that would mean nothing to the user. */
  readonly unnamed?: true;
}

const ID_CLAIMS = ['sub', 'id', 'user_id', 'account_id', 'uuid'];
const LABEL_CLAIMS = [
  'preferred_username', 'login', 'username', 'email', 'upn', 'name', 'display_name', 'nickname', 'given_name',
];

/** Some servers use a user name or an email address as the id. */
const READABLE_ID = /^([^@\s]+@[^@\s]+\.\p{L}+|\p{L}\p{Ll}{0,11}([._ -]\p{L}\p{Ll}{0,11}){0,2}\d{0,2})$/u;

function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069\s]+/gu, ' ').trim().slice(0, 200);
}

/** The account that a token's claims or a userinfo reply name. */
export function readAccount(reply: Fields): Account | undefined {
  const names = [...ID_CLAIMS, ...LABEL_CLAIMS];
  const fields = reply.text(...names) === undefined ? reply.child('user', 'data', 'account').holderOf(...names) : reply;
  const id = fields?.text(...names);
  if (!fields || id === undefined) return undefined;
  // Cognito repeats its random id as the user name.
  const ownId = fields.text(...ID_CLAIMS);
  const label = [...LABEL_CLAIMS.map((name) => fields.text(name) ?? ''), id]
    .filter((text) => text !== ownId || READABLE_ID.test(text))
    .map(printable)
    .find(Boolean);
  if (label !== undefined) return { id, label };
  return printable(id) === '' ? undefined : { id, label: printable(id), unnamed: true };
}

/** OpenID Connect Core §3.1.3.7. Some servers ignore the nonce, and PKCE does the same job there. */
export function checkNonce({ idToken = '' }: Tokens, nonce: string | undefined): void {
  const claimed = jwtClaims(idToken).text('nonce');
  if (nonce !== undefined && claimed !== undefined && claimed !== nonce) throw new TokenFlowError('nonceMismatch', {});
}

/** `undefined` where the token is not from this issuer, or not for this client. */
export function idTokenAccount(
  idToken: string,
  clientId: string | undefined,
  trusts: (issuer: string, claims: Fields) => boolean,
): Account | undefined {
  const claims = jwtClaims(idToken);
  const forUs = clientId === undefined || claims.values('aud').flat().includes(clientId);
  const named = claims.text('sub') !== undefined;
  return forUs && named && trusts(claims.text('iss') ?? '', claims) ? readAccount(claims) : undefined;
}
