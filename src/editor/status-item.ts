import { l10n, StatusBarAlignment, ThemeColor, window, type StatusBarItem } from 'vscode';
import type { Disposable } from '../base/emitter.ts';
import { signedOutBy } from '../sessions/session.ts';
import { wordsFor } from './notify.ts';
import type { Services } from './services.ts';
import type { SignIns } from './sign-in/sign-ins.ts';
import { plain } from './text.ts';

interface Status {
  readonly text: string;
  /** The tooltip, and what a screen reader says. */
  readonly words: string;
  readonly command: string;
  readonly warns: boolean;
}

/** Shows a sign-in that waits, else accounts that need attention, else nothing. */
export class StatusItem implements Disposable {
  readonly #services: Services;
  readonly #signIns: SignIns;
  readonly #subscriptions: Disposable[];
  #item: StatusBarItem | undefined;
  #shown: string | undefined;
  /** Only the latest update may show its result. */
  #turn = 0;

  constructor(services: Services, signIns: SignIns) {
    this.#services = services;
    this.#signIns = signIns;
    this.#subscriptions = [
      signIns.onDidChange(() => void this.#update()),
      services.sessions.onDidUpdate(() => void this.#update()),
    ];
  }

  dispose(): void {
    for (const subscription of this.#subscriptions) subscription.dispose();
    this.#turn++;
    this.#item?.dispose();
  }

  async #status(): Promise<Status | undefined> {
    const waiting = this.#signIns.waitingFor();
    if (waiting) {
      const label = plain(waiting.provider.label);
      const text = `$(key) ${waiting.code === undefined ? l10n.t('Signing in to {0}', label) : `${label}: ${waiting.code}`}`;
      const words = l10n.t(
        'Signing in to {0} {1}, {2}. Select for options.',
        label,
        waiting.code ?? '',
        waiting.timeLeft(),
      );
      return { text, words, command: 'tokenflow.showSignIn', warns: false };
    }
    const { sessions } = this.#services;
    const troubles = new Map<string, string>();
    for (const session of sessions.all()) {
      if (!(session.failure ?? signedOutBy(session))) continue;
      const { expired, problem } = sessions.healthOf(session);
      const trouble = expired ? problem : undefined;
      const provider = trouble && sessions.ownerOf(session);
      if (provider)
        troubles.set(plain(`${provider.label} (${session.account.label})`), await wordsFor(trouble, provider));
    }
    if (troubles.size === 0) return undefined;
    const names = [...troubles.keys()].join(', ');
    const causes = [...new Set(troubles.values())].join(' ');
    const words = l10n.t('Needs attention: {0}. {1} Select to manage accounts.', names, causes);
    const text = `$(warning) ${troubles.size === 1 ? names : l10n.t('{0} accounts', troubles.size)}`;
    return { text, words, command: 'tokenflow.manageAccounts', warns: true };
  }

  async #update(): Promise<void> {
    const turn = ++this.#turn;
    const status = await this.#status();
    if (turn !== this.#turn || status?.words === this.#shown) return;
    this.#shown = status?.words;
    if (!status) return this.#item?.hide();
    const item = (this.#item ??= window.createStatusBarItem('tokenflow.status', StatusBarAlignment.Right));
    item.name = 'TokenFlow';
    item.text = status.text;
    item.tooltip = status.words;
    item.accessibilityInformation = { label: status.words, role: 'button' };
    item.command = status.command;
    item.backgroundColor = status.warns ? new ThemeColor('statusBarItem.warningBackground') : undefined;
    item.show();
  }
}
