import type { Disposable } from '../../base/emitter.ts';
import { toTokenFlowError, type TokenFlowError } from '../../base/error.ts';
import type { FileCredential, Reading } from '../../files/credential.ts';
import type { Source } from '../../files/source.ts';
import { watchStamp } from '../../files/watch.ts';
import type { Provider } from '../../providers/provider.ts';
import { Marks } from './marks.ts';
import { Notices } from './notices.ts';
import type { SharingServices } from './services.ts';

/** Copilot's folder or a `hostsFile`, with the providers that use it and what it last held for their hosts. */
export class WatchedSource {
  readonly source: Source;
  readonly providers: readonly Provider[];
  readonly notices: Notices;
  /** The tokens that we wrote here, each with the id of its session. */
  readonly written: Marks;
  readonly #services: SharingServices;
  readonly #onChange: () => void;
  #reading: Reading | undefined;
  #watch: Disposable | undefined;
  #disposed = false;

  constructor(services: SharingServices, source: Source, providers: readonly Provider[], onChange: () => void) {
    this.source = source;
    this.providers = providers;
    this.notices = new Notices(services, `${source.kind} ${source.hostsFile}`);
    this.written = new Marks(services.sessions.notes, `written ${source.hostsFile}`);
    this.#services = services;
    this.#onChange = onChange;
  }

  /** The problems that may hide any token, as opposed to those of one entry. */
  get brokenFiles(): TokenFlowError[] {
    return this.#reading?.problems.filter(({ details }) => !('host' in details)) ?? [];
  }

  credentials(host: string): FileCredential[] {
    return this.#reading?.credentials.filter((credential) => credential.host === host) ?? [];
  }

  /** Makes sure that there is a reading, and keeps it current from now on. */
  async follow(): Promise<void> {
    if (this.#disposed || (this.#watch && this.#reading)) return;
    const changed = (): void => void this.read().then(this.#onChange);
    this.#watch ??= watchStamp(this.#services.clock, () => this.source.stamp(), changed);
    await this.read();
  }

  /** Watches from now on where the last reading had a problem, so that the user hears of one that lasts. */
  async followIfFaulty(): Promise<void> {
    if (this.#reading?.problems.length) await this.follow();
  }

  async read(): Promise<void> {
    if (this.#disposed) return;
    const { credentials, problems } = await this.source
      .read()
      .catch((error: unknown): Reading => ({ credentials: [], problems: [toTokenFlowError(error)] }));
    const matters = ({ details }: TokenFlowError): boolean =>
      !('host' in details) || this.providers.some(({ host }) => host === details['host']);
    this.#reading = { credentials, problems: problems.filter(matters) };
    // Only a watched file can be seen to stay broken.
    if (this.#watch) this.notices.set(this.#reading.problems);
  }

  async problems(): Promise<TokenFlowError[]> {
    await this.read();
    return this.#reading?.problems ?? [];
  }

  dispose(): void {
    this.#disposed = true;
    this.#watch?.dispose();
    this.notices.dispose();
  }
}
