import type { Provider } from '../providers/provider.ts';
import type { Session } from './session.ts';

export function sameScopes(a: readonly string[], b: readonly string[]): boolean {
  return a.every((scope) => b.includes(scope)) && b.every((scope) => a.includes(scope));
}

/** What was asked for counts even where the server withheld it: asking again would only start a sign-in loop. */
function scopesOf(session: Session): string[] {
  return [...new Set([...session.scopes, ...(session.tokens.scopes ?? [])])];
}

export function serves(provider: Provider, session: Session, scopes: readonly string[]): boolean {
  return scopes.every((scope) => session.scopes.includes(scope) || provider.covers(scopesOf(session), scope));
}

/** Per account: the session with exactly these scopes, else the narrowest that has them all. */
export function match(provider: Provider, sessions: readonly Session[], scopes: readonly string[]): Session[] {
  const width = (session: Session): number => (sameScopes(session.scopes, scopes) ? -1 : scopesOf(session).length);
  const best = new Map<string, Session>();
  for (const session of sessions) {
    if (!serves(provider, session, scopes)) continue;
    const rival = best.get(session.account.id);
    // Between equals, the user's own sign-in goes before a token that was found in a file.
    if (!rival || (width(session) - width(rival) || (rival.origin === 'file' ? -1 : 0)) < 0) {
      best.set(session.account.id, session);
    }
  }
  return [...best.values()];
}

/** The scopes that were asked for and that the server says it did not grant. */
export function withheldScopes(provider: Provider, { scopes, tokens }: Session): string[] {
  const granted = tokens.scopes;
  if (!granted) return [];
  // Servers often leave these two out of `scope`, and show them by the tokens that they add.
  const shown = (scope: string): boolean =>
    (scope === 'offline_access' && tokens.refreshToken !== undefined) ||
    (scope === 'openid' && tokens.idToken !== undefined);
  return scopes.filter((scope) => !shown(scope) && !provider.covers(granted, scope));
}
