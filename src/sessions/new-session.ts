import { randomUUID } from 'node:crypto';
import type { Tokens } from '../oauth/tokens.ts';
import type { Credential, Grant } from '../providers/connection/connection.ts';
import type { Provider } from '../providers/provider.ts';
import { sameScopes } from './matching.ts';
import { renewed, type Session } from './session.ts';

/** Tokens on their way to becoming a session. */
export interface NewSession extends Credential {
  readonly origin: Session['origin'];
  readonly source?: string | undefined;
  readonly identity: Grant['identity'];
  /** What was asked for. */
  readonly scopes: readonly string[];
  /** The account that the user meant, for where the provider does not say. */
  readonly account?: Account | undefined;
  /** The session to put these tokens in, where that is not simply the one with the same account and scopes. */
  readonly replaces?: string | undefined;
  /** Asked last, under the lock and with storage read again: true drops the incoming. */
  readonly unless?: (() => boolean) | undefined;
}

type Account = Session['account'];
type Place = Pick<Session, 'id' | 'account'>;

const ANONYMOUS_ID = 'default';

/** The editor keys consent on the label, so an account keeps its label and shares it with no other. */
function accountFor(provider: Provider, { identity, account }: NewSession, siblings: readonly Session[]): Account {
  const wanted =
    typeof identity === 'object'
      ? { id: identity.id, label: identity.unnamed ? provider.label : identity.label }
      : (account ?? { id: identity === 'anonymous' ? ANONYMOUS_ID : randomUUID(), label: provider.label });
  const known = siblings.find((session) => session.account.id === wanted.id && provider.owns(session.binding));
  if (known) return known.account;
  const taken = new Set(siblings.flatMap(({ account: other }) => (other.id === wanted.id ? [] : other.label)));
  let label = wanted.label;
  for (let number = 2; taken.has(label); number++) label = `${wanted.label} (${number})`;
  return { id: wanted.id, label };
}

/** The stored session that these tokens replace, else a new one. `siblings` are all those under the provider's key. */
export function placeFor(provider: Provider, incoming: NewSession, siblings: readonly Session[]): Place {
  const account = accountFor(provider, incoming, siblings);
  const isTwin = (session: Session): boolean =>
    session.account.id === account.id &&
    provider.owns(session.binding) &&
    (session.origin === 'file') === (incoming.origin === 'file') &&
    (incoming.origin === 'file' || provider.exchange !== undefined || sameScopes(session.scopes, incoming.scopes));
  const named = siblings.find((session) => session.id === incoming.replaces && session.account.id === account.id);
  return { id: (named ?? siblings.find(isTwin))?.id ?? randomUUID(), account };
}

export function admit(
  place: Pick<Session, 'id' | 'account' | 'provider'>,
  incoming: NewSession,
  exchanged: Tokens | undefined,
  current: Session | undefined,
  nowMs: number,
): Session {
  const { origin, source, binding, identity } = incoming;
  const granted = incoming.tokens.scopes ?? (typeof identity === 'object' ? identity.scopes : undefined);
  const tokens = { ...incoming.tokens, scopes: granted };
  const fields = { ...place, scopes: [...new Set(incoming.scopes)], origin, source, binding, tokens, exchanged };
  if (current) return renewed(current, nowMs, { ...fields, rejections: undefined });
  return { kind: 'session', ...fields, generation: 1, checkedAt: nowMs };
}
