import type { Clock } from '../base/clock.ts';
import type { Session } from './session.ts';
import type { Sessions } from './sessions.ts';

/** Gives a session from `tokenEnv` the variable's present token, if that is a working one of the same account. */
export async function followEnvToken(sessions: Sessions, session: Session, clock: Clock): Promise<void> {
  const provider = session.origin === 'env' ? sessions.store.ownerOf(session) : undefined;
  const accessToken = provider?.envToken();
  if (!provider || accessToken === undefined || accessToken === session.tokens.accessToken) return;
  const tokens = { accessToken, issuedAt: clock.now() };
  const identity = (await provider.identify(tokens)) ?? session.account;
  if (identity.id !== session.account.id) return;
  const unless = (): boolean => sessions.store.get(session.id)?.generation !== session.generation;
  await sessions.adopt(provider, { ...session, tokens, identity, replaces: session.id, unless });
}
