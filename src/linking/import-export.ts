import { basename } from 'node:path';
import { hasCode, TokenFlowError } from '../base/error.ts';
import type { Tokens } from '../oauth/tokens.ts';
import type { Grant, Connection } from '../providers/connection/connection.ts';
import type { Provider } from '../providers/provider.ts';
import type { Session } from '../sessions/session.ts';
import type { SharedLists } from '../storage/shared-lists.ts';
import { SharedMap } from '../storage/shared-map.ts';
import type { LinkingServices } from './services.ts';

type TransferServices = Pick<LinkingServices, 'sessions' | 'connect' | 'clock' | 'lists'>;

export interface Import {
  readonly file: string;
  readonly tokens: Tokens;
  /** What the file says was asked for. */
  readonly scopes?: readonly string[];
}

/** Checks tokens from a file at the provider, and stores them. The refresh token is used only if the other is dead. */
export async function importTokens(
  { sessions, connect, clock, lists }: TransferServices,
  provider: Provider,
  found: Import,
): Promise<Session> {
  const { file, tokens } = found;
  const connection = connect(provider);
  const holder = sessions.get(holders(lists).get(tokens.refreshToken ?? '') ?? '');
  // That session may have used the file's refresh token since, and a second use would end its grant.
  if (holder?.provider === provider.key && !holder.ended && provider.owns(holder.binding)) {
    if (holder.refused) throw new TokenFlowError('importRejected', { file });
    return holder;
  }
  const binding = await connection.bind(tokens);
  const keep = async (kept: Tokens, identity: Grant['identity']): Promise<Session> => {
    const reported = typeof identity === 'object' ? identity.scopes : undefined;
    const scopes = found.scopes ?? kept.scopes ?? reported ?? provider.scopes;
    // Where the provider names no account, two files must not end up as one session.
    const account = { id: `file ${file}`, label: basename(file) };
    const incoming = { tokens: kept, binding, identity, scopes, account };
    const session = await sessions.adopt(provider, { ...incoming, origin: 'import' });
    if (tokens.refreshToken !== undefined) holders(lists).set(tokens.refreshToken, session.id);
    return session;
  };
  const expired = (tokens.expiresAt ?? Infinity) <= clock.now();
  const identity = expired ? undefined : await identify(connection, tokens);
  if (identity !== undefined) return keep(tokens, identity);
  if (tokens.refreshToken === undefined)
    throw new TokenFlowError(expired ? 'importExpired' : 'importRejected', { file });

  // The file's refresh token may be spent from here on, so no failure may lose its successor.
  let rotated: Tokens | undefined;
  const onRotated = (refreshToken: string): void => {
    // The access token is known not to work, so it is dated as long expired.
    rotated = { ...tokens, refreshToken, issuedAt: 0, expiresAt: 1 };
  };
  const credential = { tokens, binding, scopes: found.scopes ?? tokens.scopes ?? provider.scopes };
  const fresh = await connection.refresh(credential, { onRotated }).catch(async (cause: unknown) => {
    if (rotated) await keep(rotated, 'unknown');
    throw hasCode(cause, 'grantDead', 'clientGone') ? new TokenFlowError('importRejected', { file }, { cause }) : cause;
  });
  return keep(fresh, (await identify(connection, fresh).catch(() => undefined)) ?? 'unknown');
}

/**
 * Calls `write` with the newest copy of a session, while no window can refresh it. To hand the session over, it is
 * then signed out here and not revoked. False where the session is gone.
 */
export function exportSession(
  { sessions, lists }: TransferServices,
  id: string,
  handOver: boolean,
  write: (session: Session) => Promise<void>,
): Promise<boolean> {
  return sessions.withoutRefresh(id, async (session) => {
    if (!session || session.ended) return false;
    await write(session);
    if (handOver) await sessions.signOut(id, { revoke: false });
    else if (session.tokens.refreshToken !== undefined) holders(lists).set(session.tokens.refreshToken, id);
    return true;
  });
}

/** For each refresh token that is also in a file, the session that has it or its successor. */
function holders(lists: SharedLists): SharedMap {
  return new SharedMap(lists, 'transferred');
}

/** `undefined`: the provider rejects the access token. */
async function identify(connection: Connection, tokens: Tokens): Promise<Grant['identity'] | undefined> {
  try {
    return (await connection.identify(tokens)) ?? 'anonymous';
  } catch (error) {
    if (hasCode(error, 'tokenRejected')) return undefined;
    // A token for one API, such as mail, is often not allowed to ask who it belongs to.
    if (tokens.refreshToken !== undefined) return 'unknown';
    throw error;
  }
}
