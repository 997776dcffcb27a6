import { existsSync, watch } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { env, extensions, UIKind, workspace, type ExtensionContext } from 'vscode';
import type { Disposable } from '../../base/emitter.ts';
import { markedHostId } from '../../storage/host-marker.ts';
import type * as bundle from '../core.ts';
import { loadCached } from './cached-bundle.ts';
import { isConfigured, SECTION } from './configuration.ts';
import { ProviderRegistry } from './provider-registry.ts';

/** By then, all that a start needs has run. */
const CACHE_AFTER_MS = 1500;

/**
 * Decides when the rest of TokenFlow is loaded. It activates in every window, and most have no use for it: with nothing
 * configured and nothing stored, it only listens for either to change.
 */
export class Startup implements Disposable {
  readonly #context: ExtensionContext;
  readonly #registry = new ProviderRegistry();
  #waiting: Disposable[] = [];
  #core: bundle.Core | undefined;
  #disposed = false;

  constructor(context: ExtensionContext) {
    this.#context = context;
    if (this.#hasFolder() || context.globalState.keys().length > 0 || isConfigured()) {
      // After activation, but before the host sends anything, so that all of a start's requests share one round trip.
      const immediate = setImmediate(this.#wake);
      this.#waiting.push({ dispose: () => clearImmediate(immediate) });
    } else this.#sleep();
  }

  /** Loads and starts everything else, unless that has been done. */
  start(): bundle.Core {
    if (this.#core) return this.#core;
    this.#stopWaiting();
    const { extensionPath, globalStorageUri } = this.#context;
    const folder = globalStorageUri.fsPath;
    const file = join(extensionPath, 'dist', 'core.cjs');
    const core = loadCached<typeof bundle>(file, join(folder, 'core.cache'), require);
    this.#core = core.exports.start(this.#context, this.#registry);
    this.#registry.dispose();
    // With nothing stored, nothing is written, and the code that matters does not run.
    if (core.saveCache && markedHostId(folder) !== undefined) {
      const timer = setTimeout(core.saveCache, CACHE_AFTER_MS);
      this.#waiting.push({ dispose: () => clearTimeout(timer) });
    }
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
