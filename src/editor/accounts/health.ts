import { env, l10n } from 'vscode';
import { isRenewable } from '../../oauth/tokens.ts';
import { served, type Session } from '../../sessions/session.ts';
import { describe } from '../messages/describe.ts';
import type { Services } from '../services.ts';
import { relativeTime } from '../text.ts';

/** A session's health in a few words, and what is wrong with it. */
export function describeHealth({ sessions }: Services, session: Session): { summary: string; cause?: string } {
  const { state, expired, problem } = sessions.healthOf(session);
  if (state === 'unused') {
    const cause = l10n.t('The settings have changed since this sign-in. It comes back if they are changed back.');
    return { summary: l10n.t('not in use'), cause };
  }
  const summaries = {
    good: expired ? l10n.t('expired') : l10n.t('healthy'),
    retrying: l10n.t('retrying'),
    failed: l10n.t('last refresh failed'),
    refused: l10n.t('refresh refused, sign in again'),
    ended: l10n.t('sign in again'),
  };
  return { summary: summaries[state], cause: problem && describe(problem, sessions.ownerOf(session)) };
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
  const { expiresAt } = served(session);
  if (expiresAt === undefined)
    return isRenewable(served(session)) ? l10n.t('is renewed hourly') : l10n.t('does not expire');
  const leftMs = expiresAt - clock.now();
  const when = relativeTime(leftMs, env.language);
  return leftMs > 0 ? l10n.t('expires {0}', when) : l10n.t('expired {0}', when);
}
