import type { Disposable } from '../base/emitter.ts';
import type { TokenFlowError } from '../base/error.ts';
import type { FoundAccount } from '../linking/found-accounts.ts';
import type { CopilotFilesMode } from '../linking/linked-files.ts';
import type { LinkingServices } from '../linking/services.ts';
import type { Provider } from '../providers/provider.ts';
import type * as bundle from './sharing.ts';

declare function require(path: './sharing.ts'): typeof bundle;

/** Stands for `Sharing`, and loads it only once a setting, a session or an earlier use calls for it. */
export class SharingOnDemand {
  readonly #services: LinkingServices;
  readonly #subscription: Disposable;
  #mode: CopilotFilesMode | undefined;
  #sharing: bundle.Sharing | undefined;

  constructor(services: LinkingServices) {
    this.#services = services;
    // Another window may be the one to link an account.
    this.#subscription = services.sessions.onDidUpdate(() => {
      if (!this.#sharing && this.#mode !== undefined) void this.configure(this.#mode);
    });
  }

  /** Called once storage is ready, and whenever the settings change. */
  async configure(mode: CopilotFilesMode): Promise<void> {
    this.#mode = mode;
    if (this.#sharing || this.#isNeeded(mode)) await this.#load().configure(mode);
  }

  async unlinkedAccounts(provider: Provider, scopes: readonly string[]): Promise<FoundAccount[]> {
    if (!provider.usesCopilotFiles && provider.hostsFile === undefined) return [];
    return (await this.#configured()).unlinkedAccounts(provider, scopes);
  }

  async problems(): Promise<TokenFlowError[]> {
    return (await this.#configured()).problems();
  }

  async dispose(): Promise<void> {
    this.#subscription.dispose();
    await this.#sharing?.dispose();
  }

  #isNeeded(mode: CopilotFilesMode): boolean {
    const { providers, sessions, lists } = this.#services;
    if (mode === 'read' || mode === 'readWrite') return true;
    const shares = ({ key, publish, hostsFile, usesCopilotFiles }: Provider): boolean =>
      publish !== undefined || hostsFile !== undefined || (usesCopilotFiles && sessions.live(key).length > 0);
    // The lists say which accounts were accepted, and which files hold a token of ours.
    return providers.all().some(shares) || !lists.isEmpty || sessions.all().some(({ origin }) => origin === 'file');
  }

  #load(): bundle.Sharing {
    return (this.#sharing ??= new (require('./sharing.ts').Sharing)(this.#services));
  }

  async #configured(): Promise<bundle.Sharing> {
    if (!this.#sharing) await this.#load().configure(this.#mode ?? 'ask');
    return this.#load();
  }
}
