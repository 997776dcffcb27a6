import type { Session } from '../sessions/session.ts';
import { nameOf } from './consent.ts';
import { UNSCOPED, type Found, type Linker } from './linker.ts';

/** An account in Copilot's files that a sign-in can use. Nothing has been sent anywhere yet. */
export interface FoundAccount {
  readonly user: string | undefined;
  readonly file: string;
  /** Whether the user has said no to it before, or signed out of it. */
  readonly declined: boolean;
  accept(): Promise<Session>;
  decline(): void;
}

/** `siblings` are the linkers of all providers that read the same tokens: an answer holds for them all. */
export function accountsIn(linker: Linker, siblings: readonly Linker[], scopes: readonly string[]): FoundAccount[] {
  const { provider, checks, consent } = linker;
  // A GitHub App's token has no scopes. Those of other tokens are unknown until they are sent.
  const couldServe = ({ token }: Found): boolean =>
    !token.startsWith('ghu_') || scopes.every((scope) => provider.covers(UNSCOPED, scope));
  const usable = linker
    .found()
    .filter((found) => !checks.is(found.token, 'rejected') && !linker.sessionFor(found) && couldServe(found));

  return usable.flatMap((first): FoundAccount[] => {
    const entries = usable.filter((found) => nameOf(found) === nameOf(first));
    if (entries[0] !== first) return [];
    const accept = async (): Promise<Session> => {
      const session = await linker.accept(entries);
      for (const sibling of siblings) sibling.consent.accept(first, session.account.id);
      return session;
    };
    const decline = (): void => siblings.forEach((sibling) => sibling.consent.decline(first));
    const declined = consent.isDeclined(first) || entries.every(({ token }) => !checks.isOpen(token));
    return [{ user: first.user, file: first.file, declined, accept, decline }];
  });
}
