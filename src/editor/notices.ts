import { l10n } from 'vscode';
import type { Disposable } from '../base/emitter.ts';
import { notify, openPage, showProblem, wordsFor } from './notify.ts';
import type { Services } from './services.ts';
import type { SignIns } from './sign-in/sign-ins.ts';
import { plain } from './text.ts';

/** Tells the user what happened in the background and needs them. */
export function showNotices({ sessions }: Services, signIns: SignIns): Disposable[] {
  return [
    sessions.vault.onProblem((problem) => void showProblem(problem)),
    sessions.refresher.onEnded((session) => {
      const provider = sessions.store.provider(session.provider);
      if (!provider || !session.ended) return;
      const names = [plain(provider.label), plain(session.account.label)];
      const again = { title: l10n.t('Sign in again'), run: () => signIns.again(session) };
      void wordsFor(session.ended, provider).then((cause) =>
        notify('warning', l10n.t('You are signed out of {0} ({1}). {2}', ...names, cause), again),
      );
    }),
    sessions.revocations.onRefused(({ label, pages: { grants } }) => {
      if (grants === undefined) return;
      const message = l10n.t(
        '{0} still lists this access. To withdraw it there too, use its settings page.',
        plain(label),
      );
      void notify('info', message, { title: l10n.t('Open Settings Page'), run: () => openPage(grants) });
    }),
  ];
}
