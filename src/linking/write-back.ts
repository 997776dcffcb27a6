import { hasCode, TokenFlowError } from '../base/error.ts';
import { RetryingTask } from '../base/retrying-task.ts';
import type { FileCredential } from '../files/credential.ts';
import { putHostsEntry } from '../files/hosts-file.ts';
import type { Provider } from '../providers/provider.ts';
import { signedOutBy, type Session } from '../sessions/session.ts';
import { ProblemReporter } from '../storage/problem-reporter.ts';
import { OwnSessions, type Own } from './own-sessions.ts';
import type { LinkingServices } from './services.ts';
import { TokenChecks } from './token-checks.ts';
import type { WatchedSource } from './watched-source.ts';
import { writeId } from './written-tokens.ts';

/** `never` only takes out what was written earlier. `whileRead` stops once no Copilot client reads the file. */
export type Writing = 'never' | 'whileRead' | 'always';

interface Step {
  /** Names the step with all that it depends on, so that a change is tried at once. */
  readonly id: string;
  run(): Promise<void>;
}

/** What consumers get, except that the readers of the file do a provider's exchange themselves. */
function tokenOf({ session }: Own): string {
  return session.tokens.accessToken;
}

/** Keeps our own sign-in in a hosts.json, one entry to a host, and takes it out while it is of no use there. */
export class WriteBack {
  readonly reporter: ProblemReporter;
  /** Says that the file no longer reaches Copilot's language server. */
  readonly ignoredReporter: ProblemReporter;
  readonly task: RetryingTask;
  readonly #services: LinkingServices;
  readonly #watched: WatchedSource;
  readonly #own: OwnSessions;
  readonly #file: string;
  readonly #writing: Writing;

  constructor(services: LinkingServices, watched: WatchedSource, writing: Writing) {
    this.#services = services;
    this.#watched = watched;
    this.#own = new OwnSessions(services, watched);
    this.#file = watched.source.hostsFile;
    this.#writing = writing;
    this.reporter = new ProblemReporter(services, `write ${this.#file}`, watched.providers[0]);
    this.ignoredReporter = new ProblemReporter(services, `ignored ${this.#file}`);
    this.task = new RetryingTask(services, () => this.#pass());
  }

  dispose(): Promise<void> {
    this.reporter.dispose();
    this.ignoredReporter.dispose();
    return this.task.dispose();
  }

  get #hosts(): string[] {
    return [...new Set(this.#watched.providers.map(({ host }) => host))];
  }

  /** An older client moves our entry into apps.json, and so shows that it still reads the file. */
  get #isIgnored(): boolean {
    const { migration, written } = this.#watched;
    if (!migration || this.#writing === 'always') return false;
    return !migration.olderClientTokens.some((token) => written.has(token));
  }

  get #writes(): boolean {
    return this.#writing !== 'never' && !this.#isIgnored;
  }

  async #pass(): Promise<void> {
    const { written } = this.#watched;
    if (this.#writing === 'never') {
      // Whoever turns writing on again is told again.
      this.ignoredReporter.set([]);
      if (written.sessionIds().length === 0) return;
    }
    await this.#watched.follow();
    if (this.#steps().some(({ id }) => !this.task.isBackingOff(id))) {
      await written.locked(async () => {
        await this.#watched.read();
        this.#services.sync();
        for (const step of this.#steps()) await this.task.attempt(step.id, () => step.run());
        await this.#watched.read();
      });
    }
    for (const host of this.#hosts) this.#own.noteChoice(host);
    const errors = this.task.errors(this.#steps().map(({ id }) => id));
    // The source itself tells of a file that is empty or cannot be parsed.
    this.reporter.set(errors.filter((error) => !hasCode(error, 'fileEmpty', 'fileSyntax')));
    if (this.#writing === 'whileRead') this.ignoredReporter.set(this.#undelivered(), { onlyOnce: true });
  }

  /** A token that the language server imported on its first run has arrived, and needs no word. */
  #undelivered(): TokenFlowError[] {
    const { migration } = this.#watched;
    if (!migration) return [];
    const lacks = (host: string): boolean => {
      const ours = this.#own.candidates(host).map(tokenOf);
      return ours.length > 0 && !migration.serverTokens.some((token) => ours.includes(token));
    };
    return this.#hosts.some(lacks) ? [new TokenFlowError('copilotIgnoresFile', { file: this.#file })] : [];
  }

  #steps(): Step[] {
    const hosts = this.#hosts;
    const remove = (): Promise<void> => this.#watched.written.remove((token) => this.#isLeftOver(token));
    const left = hosts.flatMap((host) => this.#ourEntries(host)).some(({ token }) => this.#isLeftOver(token));
    const writing = this.#writes ? hosts.flatMap((host) => this.#writeStep(host) ?? []) : [];
    return left ? [{ id: 'remove', run: remove }, ...writing] : writing;
  }

  #ourEntries(host: string): FileCredential[] {
    const { written } = this.#watched;
    return this.#watched.credentials(host).filter(({ file, token }) => file === this.#file && written.has(token));
  }

  #isLeftOver(token: string): boolean {
    const { sessions } = this.#services;
    const session = sessions.get(this.#watched.written.sessionIdOf(token) ?? '');
    if (!session || signedOutBy(session) || this.#isIgnored) return true;
    // A window with another environment may have the provider that this one lacks, and would write the token again.
    if (!sessions.ownerOf(session)) return this.#hasExpired(session);
    const own = this.#own.live(session.id);
    return !own || (!this.#writes && tokenOf(own) !== token);
  }

  #hasExpired({ tokens }: Session): boolean {
    return (tokens.expiresAt ?? Infinity) <= this.#services.clock.now();
  }

  #writeStep(host: string): Step | undefined {
    const { lists } = this.#services;
    const { written, brokenFiles } = this.#watched;
    const holder = this.#ourEntries(host).find(({ token }) => !this.#isLeftOver(token));
    // A broken file may hide another tool's token. Our own file may be empty, though: it is then looked at again.
    const blocks = (file: unknown, code: string): boolean => (file === this.#file ? code !== 'fileEmpty' : !holder);
    if (brokenFiles.some(({ details, code }) => blocks(details['file'], code))) return undefined;

    const ofHost = this.#own.providersOf(host);
    // A file that the user has named is for clients that read no other.
    const present = this.#watched
      .credentials(host)
      .flatMap(({ token, file }) => (this.#writing === 'always' && file !== this.#file ? [] : token));
    const isDead = (token: string): boolean => ofHost.some((one) => new TokenChecks(lists, one).is(token, 'rejected'));
    const rivals = holder ? [] : present.filter((token) => !written.has(token) && !isDead(token));
    for (const own of this.#own.candidates(host)) {
      const token = tokenOf(own);
      if (present.includes(token)) return undefined;
      if (written.isSettled(token, rivals) || this.#hasExpired(own.session)) continue;
      return { id: writeId(token, rivals), run: () => this.#write(own, rivals, isDead) };
    }
    return undefined;
  }

  async #write(own: Own, rivals: readonly string[], isDead: (token: string) => boolean): Promise<void> {
    const { provider, session } = own;
    const { written, source } = this.#watched;
    const { log } = this.#services;
    const token = tokenOf(own);
    const forCopilot = source.kind === 'copilot';
    if ((await this.#anyWorks(provider, rivals)) || (forCopilot && !(await this.#passesExchange(provider, session)))) {
      log.info(`${provider.key}: left ${this.#file} alone: another tool is signed in, or Copilot refuses our token.`);
      written.settle(token, rivals);
      return;
    }
    const current = this.#own.live(session.id);
    if (this.task.disposed || !current || tokenOf(current) !== token) return;
    // Noted first, so that no window can find the token in the file and take it for another tool's.
    written.add(token, session.id);
    const entry = { host: provider.host, user: session.account.label, token };
    if (!(await putHostsEntry(this.#file, entry, (present) => written.has(present) || isDead(present)))) return;
    log.info(`${provider.key}: wrote session ${session.id} to ${this.#file}.`);
    // A Copilot client deletes the entry when it imports it or signs out, and then it must not come back.
    if (forCopilot) written.settle(token, []);
  }

  async #anyWorks(provider: Provider, tokens: readonly string[]): Promise<boolean> {
    const { clock, connect, lists } = this.#services;
    for (const accessToken of tokens) {
      try {
        await connect(provider).identify({ accessToken, issuedAt: clock.now() });
        return true;
      } catch (error) {
        if (!hasCode(error, 'tokenRejected')) throw error;
        new TokenChecks(lists, provider).refuse(accessToken, 'rejected');
      }
    }
    return false;
  }

  async #passesExchange(provider: Provider, { tokens, exchanged }: Session): Promise<boolean> {
    if (exchanged && exchanged.issuedAt >= tokens.issuedAt) return true;
    const trades = ({ host, exchange }: Provider): boolean =>
      host === provider.host && exchange?.upstream === provider.preset;
    const trader = provider.exchange ? provider : this.#watched.providers.find(trades);
    if (!trader) return false;
    try {
      await this.#services.connect(trader).trade(tokens.accessToken);
      return true;
    } catch (error) {
      if (hasCode(error, 'tokenRejected', 'noSubscription', 'clientNotAllowed')) return false;
      throw error;
    }
  }
}
