import { TokenFlowError, toTokenFlowError } from '../../base/error.ts';
import { userPath } from '../../files/paths.ts';
import type { Provider } from '../../providers/provider.ts';
import { Notices } from './notices.ts';
import { publishedSession, Publisher, type Target } from './publisher.ts';
import type { SharingServices } from './services.ts';

const KINDS = ['tokenFile', 'jsonFile', 'socket'] as const;

interface Entry {
  readonly provider: Provider;
  readonly notices: Notices;
  readonly badPaths: TokenFlowError[];
}

/** The `publish` settings of all providers. A change of settings disturbs only the paths that it changes. */
export class Publishing {
  readonly #services: SharingServices;
  readonly #publishers = new Map<string, Publisher>();
  #entries: Entry[] = [];
  /** Those whose setting is gone, which may still be trying to remove their file. */
  #retired: Publisher[] = [];
  #retiring: Promise<unknown> = Promise.resolve();

  constructor(services: SharingServices) {
    this.#services = services;
  }

  get problems(): TokenFlowError[] {
    return [...this.#entries, ...this.#publishers.values(), ...this.#retired].flatMap(({ notices }) => notices.current);
  }

  configure(providers: readonly Provider[]): void {
    const targets: Target[] = [];
    for (const { notices } of this.#entries) notices.dispose();
    this.#entries = providers
      .filter(({ publish }) => publish !== undefined)
      .map((provider) => ({
        provider,
        notices: new Notices(this.#services, `publish settings ${provider.key}`, provider),
        badPaths: KINDS.flatMap((kind) => this.#addTarget(targets, provider, kind) ?? []),
      }));
    const wanted = new Map(targets.map((target) => [JSON.stringify(target), target]));
    const isTakenOver = ({ target }: Publisher): boolean => targets.some(({ file }) => file === target.file);
    const work = this.#retired.filter(isTakenOver).map((publisher) => publisher.dispose());
    this.#retired = this.#retired.filter((publisher) => !isTakenOver(publisher));
    for (const [id, publisher] of this.#publishers) {
      if (wanted.has(id)) continue;
      this.#publishers.delete(id);
      const retired = publisher.retire();
      if (isTakenOver(publisher)) work.push(retired.then(() => publisher.dispose()));
      else this.#retired.push(publisher);
      work.push(retired);
    }
    this.#retiring = Promise.all([this.#retiring, ...work]);
    for (const [id, target] of wanted) {
      if (!this.#publishers.has(id)) this.#publishers.set(id, new Publisher(this.#services, target));
    }
  }

  async review(): Promise<void> {
    await this.#retiring;
    for (const { provider, notices, badPaths } of this.#entries) {
      const session = publishedSession(this.#services, provider);
      notices.set(session instanceof TokenFlowError ? [...badPaths, session] : badPaths);
    }
    await Promise.all([...this.#publishers.values()].map(({ chore }) => chore.request()));
  }

  async dispose(): Promise<void> {
    for (const { notices } of this.#entries) notices.dispose();
    const active = [...this.#publishers.values()].map((publisher) => publisher.dispose());
    await this.#retiring;
    await Promise.all([...active, ...this.#retired.map((publisher) => publisher.dispose())]);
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
