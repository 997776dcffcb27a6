import type { Disposable } from '../base/emitter.ts';
import { TokenFlowError, toTokenFlowError } from '../base/error.ts';
import { userPath } from '../files/paths.ts';
import type { Provider } from '../providers/provider.ts';
import { ProblemReporter } from '../storage/problem-reporter.ts';
import { Choices } from '../sessions/choices.ts';
import { OutputUpdater, type Target } from './output-updater.ts';
import { publishedSession } from './published-session.ts';
import type { ServingServices } from './services.ts';

const KINDS = ['tokenFile', 'jsonFile', 'idTokenFile', 'socket'] as const;

interface Entry {
  readonly provider: Provider;
  readonly reporter: ProblemReporter;
  readonly badPaths: TokenFlowError[];
}

/** The `publish` settings of all providers. A change of settings disturbs only the paths that it changes. */
export class TokenOutputs {
  readonly #services: ServingServices;
  readonly #updaters = new Map<string, OutputUpdater>();
  readonly #subscription: Disposable;
  #entries: Entry[] = [];
  /** Those whose setting is gone, which may still be trying to remove their file. */
  #retired: OutputUpdater[] = [];
  #retiring: Promise<unknown> = Promise.resolve();
  #disposed = false;

  constructor(services: ServingServices) {
    this.#services = services;
    this.#subscription = services.sessions.onDidUpdate(() => void this.#review());
  }

  get problems(): TokenFlowError[] {
    return [...this.#entries, ...this.#updaters.values(), ...this.#retired].flatMap(({ reporter }) => reporter.current);
  }

  /** Takes in the settings as they are now. Settles when each output has had its first try. */
  async configure(): Promise<void> {
    if (this.#disposed) return;
    const targets: Target[] = [];
    for (const { reporter } of this.#entries) reporter.dispose();
    this.#entries = this.#services.providers
      .all()
      .filter(({ publish }) => publish !== undefined)
      .map((provider) => ({
        provider,
        reporter: new ProblemReporter(this.#services, `publish settings ${provider.key}`, provider),
        badPaths: KINDS.flatMap((kind) => this.#addTarget(targets, provider, kind) ?? []),
      }));
    const wanted = new Map(targets.map((target) => [JSON.stringify(target), target]));
    const isTakenOver = ({ target }: OutputUpdater): boolean => targets.some(({ file }) => file === target.file);
    const work = this.#retired.filter(isTakenOver).map((updater) => updater.dispose());
    this.#retired = this.#retired.filter((updater) => !isTakenOver(updater));
    for (const [id, updater] of this.#updaters) {
      if (wanted.has(id)) continue;
      this.#updaters.delete(id);
      const retired = updater.retire();
      if (isTakenOver(updater)) work.push(retired.then(() => updater.dispose()));
      else this.#retired.push(updater);
      work.push(retired);
    }
    this.#retiring = Promise.all([this.#retiring, ...work]);
    for (const [id, target] of wanted) {
      if (!this.#updaters.has(id)) this.#updaters.set(id, new OutputUpdater(this.#services, target));
    }
    await this.#review();
  }

  async #review(): Promise<void> {
    await this.#retiring;
    for (const { provider, reporter, badPaths } of this.#entries) {
      if (!this.#services.isPaused()) new Choices(this.#services).forgetAccountsIfNone(provider.key);
      reporter.set([...badPaths, ...this.#sessionProblems(provider)]);
    }
    await Promise.all([...this.#updaters.values()].map(({ task }) => task.request()));
  }

  async dispose(): Promise<void> {
    this.#disposed = true;
    this.#subscription.dispose();
    for (const { reporter } of this.#entries) reporter.dispose();
    const active = [...this.#updaters.values()].map((updater) => updater.dispose());
    await this.#retiring;
    await Promise.all([...active, ...this.#retired.map((updater) => updater.dispose())]);
  }

  #sessionProblems(provider: Provider): TokenFlowError[] {
    const session = publishedSession(this.#services, provider);
    if (session instanceof TokenFlowError) return [session];
    const lacksIdToken = session && provider.publish?.idTokenFile !== undefined && session.tokens.idToken === undefined;
    return lacksIdToken ? [new TokenFlowError('noIdToken', { key: provider.key })] : [];
  }

  #addTarget(targets: Target[], provider: Provider, kind: Target['kind']): TokenFlowError | undefined {
    const typed = provider.publish?.[kind];
    if (typed === undefined) return undefined;
    if (kind === 'socket' && this.#services.platform === 'win32') return new TokenFlowError('socketUnsupported', {});
    try {
      const file = userPath(typed, this.#services);
      if (targets.some((target) => target.file === file)) return new TokenFlowError('publishPathTwice', { file });
      targets.push({ key: provider.key, kind, file });
      return undefined;
    } catch (error) {
      return toTokenFlowError(error);
    }
  }
}
