import { l10n } from 'vscode';
import type { Disposable } from '../base/emitter.ts';
import type { Provider } from '../providers/provider.ts';
import type { Unrevoked } from '../sessions/revocations.ts';
import { signedOutBy, type Session } from '../sessions/session.ts';
import { notify, openPage, showProblem, wordsFor } from './notify.ts';
import type { Services } from './services.ts';
import type { SignIns } from './sign-in/sign-ins.ts';
import { plain } from './text.ts';

/** Tells the user what happened in the background and needs them. */
export function notifyOfBackgroundEvents({ sessions, providers, storage }: Services, signIns: SignIns): Disposable[] {
  return [
    storage.onProblem((problem) => void showProblem(problem)),
    sessions.onSignInNeeded((session) => {
      const provider = providers.get(session.provider);
      if (provider) void askToSignIn(provider, session, signIns);
    }),
    sessions.onNotRevoked((unrevoked) => void sayAccessStands(unrevoked)),
  ];
}

async function askToSignIn(provider: Provider, session: Session, signIns: SignIns): Promise<void> {
  const problem = signedOutBy(session);
  if (!problem) return;
  const facts = [plain(provider.label), plain(session.account.label), await wordsFor(problem, provider)];
  const message = session.ended
    ? l10n.t('You are signed out of {0} ({1}). {2}', ...facts)
    : l10n.t(
        'You are signed out of {0} ({1}), because its token has expired and the server will not renew it. {2}',
        ...facts,
      );
  await notify('warning', message, { title: l10n.t('Sign in again'), run: () => signIns.again(session) });
}

async function sayAccessStands({ provider, error, stillTrying }: Unrevoked): Promise<void> {
  const { grants } = provider.pages;
  const sentences = [
    l10n.t('{0} could not revoke the access that you signed out of, so it still stands.', plain(provider.label)),
    error ? await wordsFor(error, provider) : [],
    stillTrying
      ? l10n.t('TokenFlow keeps trying.')
      : l10n.t('To withdraw it, use your account settings on the server.'),
  ];
  const buttons = grants === undefined ? [] : [{ title: l10n.t('Open Settings Page'), run: () => openPage(grants) }];
  await notify('info', sentences.flat().join(' '), ...buttons);
}
