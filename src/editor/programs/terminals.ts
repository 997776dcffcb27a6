import type { Socket } from 'node:net';
import { delimiter, join } from 'node:path';
import { env, ExtensionKind, l10n, window } from 'vscode';
import type { Disposable } from '../../base/emitter.ts';
import { TokenFlowError, toTokenFlowError } from '../../base/error.ts';
import { launcherFolder, type Installation } from '../../serving/command-line/launcher.ts';
import { listen, type Listener } from '../../serving/command-line/listener.ts';
import type { WindowEntry } from '../../serving/command-line/wire.ts';
import { commandButton, notify } from '../notify.ts';
import type { Services } from '../services.ts';

const REMOTE_HINT_SHOWN = 'remoteTerminalHintShown';

/** Makes the `tokenflow` command work: its launcher, this window's socket, and the PATH of new terminals. */
export class Terminals implements Disposable {
  readonly installation: Installation;
  /** This window's terminals run on another machine than TokenFlow. */
  readonly areRemote: boolean;
  readonly #services: Services;
  readonly #serve: (socket: Socket, entry: WindowEntry) => void;
  #listening: Promise<Listener | TokenFlowError> | undefined;
  #subscriptions: Disposable[] = [];

  constructor(services: Services, serve: (socket: Socket, entry: WindowEntry) => void) {
    const { context, environment } = services;
    this.#services = services;
    this.#serve = serve;
    this.areRemote = env.remoteName !== undefined && context.extension.extensionKind === ExtensionKind.UI;
    this.installation = {
      folder: context.globalStorageUri.fsPath,
      runtime: process.execPath,
      program: join(context.extensionPath, 'dist', 'cli.cjs'),
      platform: process.platform,
      home: environment.home,
    };
  }

  /** Resolves, once the command works or has failed to, to the reason for a failure. */
  async start(): Promise<TokenFlowError | undefined> {
    const listening = await (this.#listening ??= this.#start());
    return listening instanceof TokenFlowError ? listening : undefined;
  }

  /** As `start`, for a command that is about to be run from here. Throws the failure. */
  async require(): Promise<void> {
    if (await this.start()) this.dispose();
    const problem = await this.start();
    if (problem) throw problem;
    await this.#announce();
  }

  /** The last provider is gone. */
  stop(): void {
    this.dispose();
    const variables = this.#services.context.environmentVariableCollection;
    if (variables.get('PATH')) variables.clear();
  }

  dispose(): void {
    for (const subscription of this.#subscriptions.splice(0)) subscription.dispose();
    void this.#listening?.then((listening) => listening instanceof TokenFlowError || listening.close());
    this.#listening = undefined;
  }

  sayTerminalsAreRemote(): Promise<void> {
    const message = l10n.t(
      'The tokenflow command is not in the terminals of this window, because they run on the remote machine and TokenFlow runs on yours. To have it there, run TokenFlow on the remote side.',
    );
    const page = 'remote.md#running-it-on-the-remote-side';
    return notify('info', message, commandButton(l10n.t('Show Me How'), 'tokenflow.openManual', page));
  }

  #start(): Promise<Listener | TokenFlowError> {
    const { context, log } = this.#services;
    this.#subscriptions = [window.onDidChangeWindowState(({ focused }) => focused && void this.#announce())];
    // The editor stores this unencrypted, and keeps it for the terminals that it restores before we start.
    const variables = context.environmentVariableCollection;
    const path = launcherFolder(this.installation) + delimiter;
    if (this.areRemote) {
      if (variables.get('PATH')) variables.clear();
      this.#subscriptions.push(window.onDidOpenTerminal(() => this.#hintOnce()));
    } else if (variables.get('PATH')?.value !== path) {
      variables.description = l10n.t('Adds the tokenflow command.');
      // A login shell's profile may set the PATH anew, so it is applied after that too.
      variables.prepend('PATH', path, { applyAtProcessCreation: true, applyAtShellIntegration: true });
    }
    return listen(this.installation, this.#serve).catch((cause: unknown) => {
      const error = new TokenFlowError('commandLineUnavailable', {
        reason: toTokenFlowError(cause).details.reason ?? '',
      });
      log.warn(error.message);
      return error;
    });
  }

  async #announce(): Promise<void> {
    const listening = await this.#listening;
    try {
      if (!(listening instanceof TokenFlowError)) listening?.announce();
    } catch (error) {
      this.#services.log.warn(`Command line: ${toTokenFlowError(error).message}`);
    }
  }

  #hintOnce(): void {
    const { globalState } = this.#services.context;
    if (globalState.get(REMOTE_HINT_SHOWN) === true) return;
    void globalState.update(REMOTE_HINT_SHOWN, true);
    void this.sayTerminalsAreRemote();
  }
}
