import type { Disposable } from '../base/emitter.ts';
import { toTokenFlowError, type TokenFlowError } from '../base/error.ts';
import type { FileCredential, Migration, Reading } from '../files/credential.ts';
import type { Source } from '../files/source.ts';
import { watchStamp } from '../files/watch.ts';
import type { Provider } from '../providers/provider.ts';
import { ProblemReporter } from '../storage/problem-reporter.ts';
import type { LinkingServices } from './services.ts';
import { WrittenTokens } from './written-tokens.ts';

/** A file that could not be opened shows no change when the other program lets go of it, so it is read this often. */
const READ_AGAIN_MS = 5000;

/** Copilot's folder or a `hostsFile`, with the providers that use it and what it last held for their hosts. */
export class WatchedSource {
  readonly source: Source;
  readonly providers: readonly Provider[];
  readonly reporter: ProblemReporter;
  readonly written: WrittenTokens;
  readonly #services: LinkingServices;
  readonly #onChange: () => void;
  #reading: Reading | undefined;
  #watch: Disposable | undefined;
  /** Whether its tokens are in use, as opposed to having been looked at for a sign-in. */
  #followed = false;
  #disposed = false;

  constructor(services: LinkingServices, source: Source, providers: readonly Provider[], onChange: () => void) {
    this.source = source;
    this.providers = providers;
    this.reporter = new ProblemReporter(services, `${source.kind} ${source.hostsFile}`);
    this.written = new WrittenTokens(services, source.hostsFile);
    this.#services = services;
    this.#onChange = onChange;
  }

  /** The problems that may hide any token, as opposed to those of one entry. */
  get brokenFiles(): TokenFlowError[] {
    return this.#reading?.problems.filter(({ details }) => !('host' in details)) ?? [];
  }

  get migration(): Migration | undefined {
    return this.#reading?.migration;
  }

  credentials(host: string): FileCredential[] {
    return this.#reading?.credentials.filter((credential) => credential.host === host) ?? [];
  }

  /** Makes sure that there is a reading, and keeps it current from now on. */
  async follow(): Promise<void> {
    this.#followed = true;
    await this.#startWatching();
  }

  /** Watches from now on where the last reading had a problem, so that the user hears of one that lasts. */
  async followIfFaulty(): Promise<void> {
    if (this.#reading?.problems.length) await this.#startWatching();
  }

  async read(): Promise<void> {
    if (this.#disposed) return;
    const reading = await this.source
      .read()
      .catch((error: unknown): Reading => ({ credentials: [], problems: [toTokenFlowError(error)] }));
    const matters = ({ details }: TokenFlowError): boolean =>
      !('host' in details) || this.providers.some(({ host }) => host === details['host']);
    this.#reading = { ...reading, problems: reading.problems.filter(matters) };
    // Only a watched file can be seen to stay broken.
    if (this.#watch) this.reporter.set(this.#reading.problems, { unshared: !this.#followed });
  }

  async problems(): Promise<TokenFlowError[]> {
    await this.read();
    return this.#reading?.problems ?? [];
  }

  dispose(): void {
    this.#disposed = true;
    this.#watch?.dispose();
    this.reporter.dispose();
  }

  async #startWatching(): Promise<void> {
    if (this.#disposed || (this.#watch && this.#reading)) return;
    const changed = (): void => void this.read().then(this.#onChange);
    this.#watch ??= watchStamp(this.#services.clock, () => this.#stamp(), changed);
    await this.read();
  }

  async #stamp(): Promise<string> {
    const stamp = await this.source.stamp();
    if (!this.brokenFiles.some(({ retryable }) => retryable)) return stamp;
    return `${stamp} ${Math.floor(this.#services.clock.monotonic() / READ_AGAIN_MS)}`;
  }
}
