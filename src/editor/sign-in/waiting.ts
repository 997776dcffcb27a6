import { CancellationTokenSource, env, l10n, window, type WebviewPanel } from 'vscode';
import { waitAtMost } from '../../base/clock.ts';
import type { AuthorizationPrompt, DeviceCodePrompt } from '../../providers/connection/connection.ts';
import type { Provider } from '../../providers/provider.ts';
import { choose, type Choice } from '../choose.ts';
import { describe } from '../messages/describe.ts';
import { notify, openPage } from '../notify.ts';
import type { Services } from '../services.ts';
import { opensBrowser } from '../settings.ts';
import { plain } from '../text.ts';
import { showQrPanel } from './qr-panel.ts';

const TICK_MS = 1000;
const CONFIRMATION_MS = 3000;

interface Action {
  readonly title: string;
  readonly icon: string;
  readonly command: string;
  run(): unknown;
}

/** A sign-in that waits for the user: what they see meanwhile, and what they can do. */
export class Waiting {
  readonly provider: Provider;
  readonly prompt: DeviceCodePrompt | AuthorizationPrompt;
  readonly kind: 'device' | 'authorization';
  /** Safe to show. */
  readonly code: string | undefined;
  readonly #services: Services;
  readonly #abort: AbortController;
  readonly #endsAt: number;
  /** Closes the pickers and input boxes when the sign-in ends. */
  readonly #over = new CancellationTokenSource();
  #cancelTick: (() => void) | undefined;
  #panel: WebviewPanel | undefined;
  #disposed = false;

  constructor(
    services: Services,
    provider: Provider,
    prompt: DeviceCodePrompt | AuthorizationPrompt,
    abort: AbortController,
  ) {
    this.#services = services;
    this.provider = provider;
    this.prompt = prompt;
    this.#abort = abort;
    this.kind = 'userCode' in prompt ? 'device' : 'authorization';
    this.code = 'userCode' in prompt ? plain(prompt.userCode) : undefined;
    this.#endsAt = services.clock.now() + prompt.expiresInMs;
  }

  /** Calls back now and whenever the notification's text changes. With nobody attending, nothing opens by itself. */
  start(isAttended: boolean, onMessage: (message: string) => void): void {
    let shown = '';
    const tick = (): void => {
      const message = this.#message();
      if (message !== shown) onMessage((shown = message));
      this.#cancelTick = this.#services.clock.after(TICK_MS, tick);
    };
    tick();
    if (isAttended) void this.#begin();
  }

  /** Coarse, because a screen reader reads the notification out at each change. */
  timeLeft(): string {
    const seconds = Math.max(0, (this.#endsAt - this.#services.clock.now()) / 1000);
    if (seconds > 60) return l10n.t('{0} min left', Math.ceil(seconds / 60));
    return l10n.t('{0} s left', Math.ceil(seconds / 15) * 15);
  }

  async copy(): Promise<void> {
    if (!('userCode' in this.prompt)) return;
    try {
      await env.clipboard.writeText(this.prompt.userCode.replace(/\p{Cc}/gu, ''));
      window.setStatusBarMessage(l10n.t('Code copied'), CONFIRMATION_MS);
    } catch {
      this.#services.log.warn('The clipboard refused the code.');
    }
  }

  async open(): Promise<void> {
    try {
      await openPage('openUri' in this.prompt ? this.prompt.openUri : this.prompt.authorizeUri);
    } catch {
      void notify('warning', l10n.t('The browser could not be opened. The sign-in goes on: open the page yourself.'));
    }
  }

  showQrCode(): void {
    if (!('userCode' in this.prompt)) return;
    this.#panel?.reveal();
    if (this.#panel) return;
    this.#panel = showQrPanel(this.provider, this.prompt);
    this.#panel.onDidDispose(() => (this.#panel = undefined));
  }

  paste(): void {
    const { prompt, provider } = this;
    if (!('paste' in prompt) || this.#disposed) return;
    const help = l10n.t(
      'After you approve, paste the address that the browser ends on, even if that page fails to load.',
    );
    const title = l10n.t('Sign in to {0}', plain(provider.label));
    const box = window.createInputBox();
    const ending = this.#over.token.onCancellationRequested(() => box.hide());
    Object.assign(box, { title, prompt: help, ignoreFocusOut: true });
    box.onDidChangeValue(() => (box.validationMessage = undefined));
    box.onDidAccept(() => {
      const error = prompt.paste(box.value);
      if (error) box.validationMessage = describe(error, provider);
      else box.hide();
    });
    box.onDidHide(() => {
      ending.dispose();
      box.dispose();
    });
    box.show();
  }

  useCodeFlow(): void {
    if (!('userCode' in this.prompt)) return;
    if (this.prompt.useCodeFlow) this.prompt.useCodeFlow();
    else void notify('info', l10n.t('{0} offers no sign-in without a code.', plain(this.provider.label)));
  }

  async showActions(): Promise<void> {
    const choices: Choice<() => unknown>[] = [
      ...this.#actions().map((action) => ({
        label: `$(${action.icon}) ${action.title}`,
        description: action.command === 'copyCode' ? this.code : undefined,
        value: () => action.run(),
      })),
      { label: `$(close) ${l10n.t('Cancel Sign-In')}`, value: () => this.cancel() },
    ];
    const title = `${plain(this.provider.label)}: ${this.#instruction()}`;
    const action = await choose(choices, { title, placeHolder: l10n.t('Choose an action') }, this.#over.token);
    await action();
  }

  cancel(): void {
    this.#abort.abort();
  }

  dispose(): void {
    this.#disposed = true;
    this.#cancelTick?.();
    this.#over.cancel();
    this.#over.dispose();
    this.#panel?.dispose();
  }

  async #begin(): Promise<void> {
    // The clipboard goes first, since a browser takes the focus that it needs; but it may never answer.
    await waitAtMost(this.#services.clock, TICK_MS, this.copy());
    if (opensBrowser()) await this.open();
    if ('listening' in this.prompt && !this.prompt.listening) this.paste();
  }

  #actions(): Action[] {
    const open = {
      title: l10n.t('Open Browser'),
      icon: 'link-external',
      command: 'openBrowser',
      run: () => this.open(),
    };
    if (!('userCode' in this.prompt)) {
      return [
        open,
        { title: l10n.t('Paste Address'), icon: 'clippy', command: 'pasteAddress', run: () => this.paste() },
      ];
    }
    // Some servers block the device flow only on their own page, where we cannot see it.
    const title = l10n.t('Use Browser Sign-In');
    const codeFlow = { title, icon: 'globe', command: 'useCodeFlow', run: () => this.useCodeFlow() };
    return [
      { title: l10n.t('Copy Code'), icon: 'copy', command: 'copyCode', run: () => this.copy() },
      open,
      { title: l10n.t('Show QR Code'), icon: 'device-mobile', command: 'showQrCode', run: () => this.showQrCode() },
      ...(this.prompt.useCodeFlow ? [codeFlow] : []),
    ];
  }

  #instruction(): string {
    if (!('userCode' in this.prompt)) return l10n.t('Approve in the browser ({0}).', this.timeLeft());
    return l10n.t(
      'Enter the code {0} at {1} ({2}).',
      this.code ?? '',
      plain(this.prompt.verificationUri),
      this.timeLeft(),
    );
  }

  /** A progress notification has no buttons but Cancel, so the actions are links. */
  #message(): string {
    const argument = encodeURIComponent(JSON.stringify([this.provider.key]));
    const links = this.#actions().map(
      ({ title, command }) => `[${title}](command:tokenflow.${command}?${argument} "${title}")`,
    );
    return `${this.#instruction()} ${links.join(' · ')}`;
  }
}
