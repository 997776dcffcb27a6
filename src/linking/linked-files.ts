import { basename, dirname, join } from 'node:path';
import type { Disposable } from '../base/emitter.ts';
import { toTokenFlowError, type TokenFlowError } from '../base/error.ts';
import { copilotFolder, copilotFolders } from '../files/paths.ts';
import { copilotSource, hostsFileSource, type Source } from '../files/source.ts';
import type { Provider } from '../providers/provider.ts';
import type { Session } from '../sessions/session.ts';
import { ProblemReporter } from '../storage/problem-reporter.ts';
import { AbandonedFile } from './abandoned-file.ts';
import { accountsIn, type FoundAccount } from './found-accounts.ts';
import { Linker } from './linker.ts';
import type { LinkingServices } from './services.ts';
import { WatchedSource } from './watched-source.ts';
import { WriteBack, type Writing } from './write-back.ts';

export type CopilotFilesMode = 'ask' | 'read' | 'readWrite' | 'off';

/** Makes the tokens in Copilot's files and in each `hostsFile` our sessions, and writes our own tokens there. */
export class LinkedFiles {
  readonly #services: LinkingServices;
  readonly #subscriptions: Disposable[];
  #settings = '';
  #sources: WatchedSource[] = [];
  #linkers = new Map<string, Linker>();
  #writers: WriteBack[] = [];
  #abandoned: AbandonedFile[] = [];
  #badPaths: ProblemReporter[] = [];
  #disposed = false;

  constructor(services: LinkingServices) {
    const { sessions } = services;
    this.#services = services;
    this.#subscriptions = [
      sessions.onDidUpdate(() => void this.#review()),
      sessions.onWillSignOut((session) => this.#linkers.get(session.provider)?.signOut(session)),
      sessions.addRereader(async (session) => this.#linkers.get(session.provider)?.reread(session)),
    ];
  }

  /** Settles after the first look at the files. */
  async configure(mode: CopilotFilesMode): Promise<void> {
    if (this.#disposed) return;
    const { sessions, providers } = this.#services;
    const sharers = providers
      .all()
      .filter(({ usesCopilotFiles, hostsFile }) => usesCopilotFiles || hostsFile !== undefined);
    const settings = JSON.stringify([mode, sharers.map(({ key, fingerprint }) => [key, fingerprint])]);
    if (settings !== this.#settings) {
      this.#settings = settings;
      void this.#stopLinking();
      this.#startLinking(mode, sharers);
      sessions.useLinked((session) => this.#isInUse(session));
    }
    await this.#review();
  }

  /** The accounts in the files that are not linked to this provider, and whose tokens could serve these scopes. */
  async unlinkedAccounts(provider: Provider, scopes: readonly string[]): Promise<FoundAccount[]> {
    const linker = this.#linkers.get(provider.key);
    if (!linker) return [];
    await linker.read();
    const siblings = [...this.#linkers.values()].filter(
      (other) => other.provider.host === provider.host && other.sources.some((one) => linker.sources.includes(one)),
    );
    const accounts = accountsIn(linker, siblings, scopes);
    // The user who expected to be offered an account should learn why there is none.
    if (accounts.length === 0) for (const watched of linker.sources) await watched.followIfFaulty();
    return accounts;
  }

  /** What is wrong with the credential files now. */
  async problems(): Promise<TokenFlowError[]> {
    const ofFiles = await Promise.all(this.#sources.map((watched) => watched.problems()));
    const ignored = this.#writers.map(({ ignoredReporter }) => ignoredReporter);
    const reporter = [...this.#badPaths, ...this.#parts().map((part) => part.reporter), ...ignored];
    return [...ofFiles.flat(), ...reporter.flatMap(({ current }) => current)];
  }

  async dispose(): Promise<void> {
    this.#disposed = true;
    for (const subscription of this.#subscriptions) subscription.dispose();
    await this.#stopLinking();
  }

  #startLinking(mode: CopilotFilesMode, providers: readonly Provider[]): void {
    const services = this.#services;
    const copilot = copilotSource(services);
    const places = new Map<string, { source: Source; users: Provider[] }>();
    const earlierFiles = [
      ...copilotFolders(services).map((folder) => join(folder, 'hosts.json')),
      ...this.#sources.map(({ source }) => source.hostsFile),
      ...this.#abandoned.map(({ file }) => file),
    ];
    let copilotWriting: Writing = mode === 'readWrite' ? 'whileRead' : 'never';
    this.#badPaths = [];
    for (const provider of providers) {
      const own = this.#ownSource(provider);
      // Naming Copilot's own hosts.json says that an older client still reads it.
      const insists = mode === 'readWrite' && provider.usesCopilotFiles && own?.hostsFile === copilot.hostsFile;
      if (insists) copilotWriting = 'always';
      for (const source of [!insists && own, provider.usesCopilotFiles && mode !== 'off' && copilot]) {
        if (!source) continue;
        const id = `${source.kind} ${source.hostsFile}`;
        places.set(id, { source, users: [...(places.get(id)?.users ?? []), provider] });
      }
    }
    const changed = (): void => void this.#review();
    this.#sources = [...places.values()].map(
      ({ source, users }) => new WatchedSource(services, source, users, changed),
    );
    this.#writers = this.#sources.map(
      (watched) => new WriteBack(services, watched, watched.source.kind === 'copilot' ? copilotWriting : 'always'),
    );
    this.#abandoned = [...new Set(earlierFiles)]
      .filter((file) => !this.#sources.some(({ source }) => source.hostsFile === file))
      .map((file) => new AbandonedFile(services, file));
    this.#linkers = new Map();
    for (const provider of providers) {
      const sources = this.#sources.filter((watched) => watched.providers.includes(provider));
      if (sources.length > 0) this.#linkers.set(provider.key, new Linker(services, provider, sources, mode === 'ask'));
    }
  }

  #ownSource(provider: Provider): Source | undefined {
    if (provider.hostsFile === undefined) return undefined;
    const reporter = new ProblemReporter(this.#services, `hostsFile ${provider.key}`, provider);
    this.#badPaths.push(reporter);
    try {
      const source = hostsFileSource(provider.hostsFile, this.#services);
      reporter.set([]);
      return source;
    } catch (error) {
      reporter.set([toTokenFlowError(error)]);
      return undefined;
    }
  }

  async #stopLinking(): Promise<void> {
    for (const part of [...this.#sources, ...this.#badPaths]) part.dispose();
    await Promise.all(this.#parts().map((part) => part.dispose()));
  }

  #parts(): (Linker | WriteBack | AbandonedFile)[] {
    return [...this.#linkers.values(), ...this.#writers, ...this.#abandoned];
  }

  async #review(): Promise<void> {
    await Promise.all(this.#parts().map(({ task }) => task.request()));
  }

  /** A linked session is out of use while its file is, and comes back with it. */
  #isInUse({ provider, source: file = '' }: Session): boolean {
    // Windows that were started with different environments do not agree on the folder's parent.
    const fromCopilot = basename(dirname(file)) === basename(copilotFolder(this.#services));
    const holds = ({ source }: WatchedSource): boolean =>
      source.kind === 'copilot' ? fromCopilot : source.hostsFile === file;
    return this.#linkers.get(provider)?.sources.some(holds) ?? false;
  }
}
