import { readAccount } from '../../oauth/claims.ts';
import { Refusal, tokenRefusal } from '../../oauth/refusal.ts';
import { type Reply, send } from '../../oauth/reply.ts';
import type { Identity } from './connection.ts';
import type { Lookup } from './preset-hooks.ts';

export function getUserinfo({ transport, url, accessToken, headers }: Lookup): Promise<Reply> {
  return send(transport, { url, headers, secrets: [accessToken] });
}

/** `undefined`: the token is good, but its scopes do not let it ask. */
export function readUserinfo(reply: Reply): Identity | undefined {
  const account = reply.ok && reply.fields.text('error') === undefined ? readAccount(reply.fields) : undefined;
  if (account) return account;
  if (new Refusal(reply).is('insufficient_scope')) return undefined;
  throw tokenRefusal(reply, 'sub');
}
