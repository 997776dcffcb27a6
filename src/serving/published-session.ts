import { TokenFlowError } from '../base/error.ts';
import type { Provider } from '../providers/provider.ts';
import { match } from '../sessions/matching.ts';
import type { Session } from '../sessions/session.ts';
import { Choices } from '../sessions/choices.ts';
import type { ServingServices } from './services.ts';

/** The session that a provider publishes, or why there is none although the user is signed in. */
export function publishedSession(
  { sessions, lists }: ServingServices,
  provider: Provider,
): Session | TokenFlowError | undefined {
  const live = sessions.live(provider.key);
  if (live.length === 0) return undefined;
  const account = provider.publish?.account;
  // Signing in to a second account, or out of the first, must not change whose mail a client reads.
  const earlier = new Choices({ lists, sessions }).published.get(provider.key);
  const isNamed = ({ id, label }: Session['account']): boolean =>
    account === undefined ? id === earlier : id === account || label.toLowerCase() === account.trim().toLowerCase();
  let chosen: readonly Session[] = live.filter((session) => isNamed(session.account));
  // A session that is refused or has ended keeps its place until it returns or is signed out.
  const waiting = sessions
    .all()
    .filter((session) => session.provider === provider.key && sessions.ownerOf(session) && isNamed(session.account))
    .filter(({ id }) => !chosen.some((session) => session.id === id));
  if (chosen.length === 0) {
    if (waiting.length > 0) return undefined;
    if (account !== undefined) return new TokenFlowError('publishNoSuchAccount', { account });
    if (earlier !== undefined) return new TokenFlowError('publishAccountGone', {});
    if (new Set(live.map((session) => session.account.id)).size > 1)
      return new TokenFlowError('publishWhichAccount', {});
    chosen = live;
  }
  const best = (among: readonly Session[]): Session | undefined => match(provider, among, provider.scopes)[0];
  return best(chosen) ?? (best(waiting) ? undefined : chosen[0]);
}

