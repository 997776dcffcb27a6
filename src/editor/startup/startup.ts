import { existsSync, watch } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { env, extensions, UIKind, workspace, type ExtensionContext } from 'vscode';
import type { Disposable } from '../../base/emitter.ts';
import { markedHostId } from '../../storage/host-marker.ts';
import { readAhead } from '../../storage/read-ahead.ts';
import type { SecretStorage } from '../../storage/secrets.ts';
import type * as bundle from '../core.ts';
import { loadCached } from './cached-bundle.ts';
import { isConfigured, SECTION } from './configuration.ts';
import { ProviderRegistry } from './provider-registry.ts';

/** Loading blocks the extension host, so the requests for secrets get a moment to leave it first. */
const SEND_MS = 3;
/** By then, all that a start needs has run. */
const CACHE_AFTER_MS = 1500;

/**
 * Decides when the rest of TokenFlow is loaded. It activates in every window, and most have no use for it: with nothing
 * configured and nothing stored, it only listens for either to change.
 */
export class Startup implements Disposable {
  readonly #context: ExtensionContext;
  readonly #registry = new ProviderRegistry();
  readonly #secrets: SecretStorage;
  #waiting: Disposable[] = [];
  #core: bundle.Core | undefined;
  #disposed = false;

  constructor(context: ExtensionContext) {
    this.#context = context;
    this.#secrets = context.secrets;
    if (isConfigured() || this.#hasFolder() || context.globalState.keys().length > 0) {
      this.#secrets = readAhead(context.secrets, context.globalStorageUri.fsPath);
      this.#after(SEND_MS, this.#wake);
    } else this.#sleep();
  }

  /** Loads and starts everything else, unless that has been done. */
  start(): bundle.Core {
    if (this.#core) return this.#core;
    this.#stopWaiting();
    const { extensionPath, globalStorageUri } = this.#context;
    const folder = globalStorageUri.fsPath;
    const core = loadCached<typeof bundle>(join(extensionPath, 'dist', 'core.cjs'), join(folder, 'core.cache'));
    this.#core = core.exports.start(this.#context, this.#secrets, this.#registry);
    this.#registry.dispose();
    // With nothing stored, nothing is written, and the code that matters does not run.
    if (core.saveCache && markedHostId(folder) !== undefined) this.#after(CACHE_AFTER_MS, core.saveCache);
    return this.#core;
  }

  async close(): Promise<void> {
    this.dispose();
    await this.#core?.close();
  }

  dispose(): void {
    this.#disposed = true;
    this.#stopWaiting();
    this.#registry.dispose();
  }

  readonly #wake = (): void => {
    if (!this.#disposed) this.start();
  };

  #after(delayMs: number, callback: () => void): void {
    const timer = setTimeout(callback, delayMs);
    this.#waiting.push({ dispose: () => clearTimeout(timer) });
  }

  #hasFolder(): boolean {
    return existsSync(this.#context.globalStorageUri.fsPath);
  }

  #sleep(): void {
    const { secrets } = this.#context;
    const wakeIf = (needed: boolean): void => (needed ? this.#wake() : undefined);
    const decided = Promise.resolve(secrets.keys()).then((names) => wakeIf(names.length > 0), this.#wake);
    this.#registry.addStandIns({ decided, start: this.#wake });
    this.#waiting = [
      workspace.onDidChangeConfiguration((event) => wakeIf(event.affectsConfiguration(SECTION) && isConfigured())),
      extensions.onDidChange(() => wakeIf(isConfigured())),
      secrets.onDidChange(this.#wake),
    ];
    // A browser tab hears nothing of another tab's secrets, but sees the folder that comes with them.
    if (env.uiKind === UIKind.Web) this.#watchForFolder();
  }

  #watchForFolder(): void {
    const folder = this.#context.globalStorageUri.fsPath;
    const look = (_event?: unknown, name?: string | null): void => {
      if ((name ?? basename(folder)) === basename(folder) && this.#hasFolder()) this.#wake();
    };
    try {
      const watcher = watch(dirname(folder), { persistent: false }, look).on('error', this.#wake);
      this.#waiting.push({ dispose: () => watcher.close() });
      look();
    } catch {
      // Storage can poll where there are no events.
      this.#wake();
    }
  }

  #stopWaiting(): void {
    for (const each of this.#waiting.splice(0)) each.dispose();
  }
}
