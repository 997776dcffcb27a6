import type { Clock } from '../base/clock.ts';
import type { Connect } from '../providers/connection/connection.ts';
import { usableEnvToken } from '../providers/provider.ts';
import type { Session } from './session.ts';
import type { Sessions } from './sessions.ts';

/** Gives a session from `tokenEnv` the variable's present token, if that is a working one of the same account. */
export async function followEnvToken(
  { sessions, connect, clock }: { sessions: Sessions; connect: Connect; clock: Clock },
  session: Session,
): Promise<void> {
  const provider = session.origin === 'env' ? sessions.ownerOf(session) : undefined;
  const accessToken = provider && usableEnvToken(provider);
  if (!provider || accessToken === undefined || accessToken === session.tokens.accessToken) return;
  const tokens = { accessToken, issuedAt: clock.now() };
  const identity = (await connect(provider).identify(tokens)) ?? session.account;
  if (identity.id !== session.account.id) return;
  const unless = (): boolean => sessions.get(session.id)?.generation !== session.generation;
  await sessions.adopt(provider, { ...session, tokens, identity, replaces: session.id, unless });
}
