import { l10n, StatusBarAlignment, ThemeColor, window, type StatusBarItem } from 'vscode';
import type { Disposable } from '../base/emitter.ts';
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

  constructor(services: Services, signIns: SignIns) {
    this.#services = services;
    this.#signIns = signIns;
    this.#subscriptions = [
      signIns.onDidChange(() => this.#update()),
      services.sessions.store.onDidUpdate(() => this.#update()),
    ];
  }

  dispose(): void {
    for (const subscription of this.#subscriptions) subscription.dispose();
    this.#item?.dispose();
  }

  #status(): Status | undefined {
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
    const { store, expiry } = this.#services.sessions;
    const needy = store
      .all()
      .filter((session) => (session.ended ?? (session.failure && expiry.isSpent(session))) && store.ownerOf(session));
    const labels = new Set(
      needy.map((session) => plain(`${store.provider(session.provider)?.label ?? ''} (${session.account.label})`)),
    );
    if (labels.size === 0) return undefined;
    const words = l10n.t('Needs attention: {0}. Select to manage accounts.', [...labels].join(', '));
    const text = `$(warning) ${labels.size === 1 ? [...labels].join('') : l10n.t('{0} accounts', labels.size)}`;
    return { text, words, command: 'tokenflow.manageAccounts', warns: true };
  }

  #update(): void {
    const status = this.#status();
    if (status?.words === this.#shown) return;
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
