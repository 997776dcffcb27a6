import { env, l10n } from 'vscode';
import { served, signedOutBy, type Session } from '../../sessions/session.ts';
import { describe } from '../messages/describe.ts';
import type { Services } from '../services.ts';
import { relativeTime } from '../text.ts';

export interface Health {
  readonly state: 'good' | 'retrying' | 'refused' | 'ended' | 'unused';
  readonly summary: string;
  readonly cause?: string;
}

export function healthOf({ sessions }: Services, session: Session): Health {
  const provider = sessions.store.ownerOf(session);
  if (!provider) {
    const cause = l10n.t('The settings have changed since this sign-in. It comes back if they are changed back.');
    return { state: 'unused', summary: l10n.t('not in use'), cause };
  }
  const problem = signedOutBy(session);
  if (problem) {
    const cause = describe(problem, provider);
    if (session.ended) return { state: 'ended', summary: l10n.t('sign in again'), cause };
    return { state: 'refused', summary: l10n.t('refresh refused, sign in again'), cause };
  }
  if (session.failure) {
    // A Refresh Now that failed is not tried again until the token is due.
    const due = sessions.expiry.dueInMs(provider, session) <= 0;
    const summary = due ? l10n.t('retrying') : l10n.t('last refresh failed');
    return { state: 'retrying', summary, cause: describe(session.failure, provider) };
  }
  if (sessions.expiry.isSpent(session)) return { state: 'retrying', summary: l10n.t('expired') };
  return { state: 'good', summary: l10n.t('healthy') };
}

export function originOf({ origin }: Session): string {
  const origins: Record<Session['origin'], string> = {
    signIn: l10n.t('from a sign-in'),
    token: l10n.t('from a pasted token'),
    env: l10n.t('from a token in the environment'),
    import: l10n.t('imported from a file'),
    file: l10n.t('linked to a file'),
    upstream: l10n.t('from another sign-in'),
  };
  return origins[origin];
}

export function expiryOf({ clock }: Services, session: Session): string {
  const { expiresAt, refreshToken } = served(session);
  if (expiresAt === undefined)
    return refreshToken === undefined ? l10n.t('does not expire') : l10n.t('is renewed hourly');
  const leftMs = expiresAt - clock.now();
  const when = relativeTime(leftMs, env.language);
  return leftMs > 0 ? l10n.t('expires {0}', when) : l10n.t('expired {0}', when);
}
