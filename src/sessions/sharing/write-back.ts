import { hasCode, TokenFlowError } from '../../base/error.ts';
import type { FileCredential } from '../../files/credential.ts';
import type { Provider } from '../../providers/provider.ts';
import { signedOutBy, type Session } from '../session.ts';
import { Chore } from './chore.ts';
import { Notices } from './notices.ts';
import type { SharingServices } from './services.ts';
import { Verdicts } from './verdicts.ts';
import type { WatchedSource } from './watched-source.ts';
import { writeId } from './written-tokens.ts';

/** A token from the environment stays off the disk, and one from a file is there already. */
const OWN_ORIGINS: readonly Session['origin'][] = ['signIn', 'token', 'import'];

/** `never` only takes out what was written earlier. `whileRead` stops once no Copilot client reads the file. */
export type Writing = 'never' | 'whileRead' | 'always';

interface Own {
  readonly provider: Provider;
  readonly session: Session;
}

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
  readonly notices: Notices;
  /** Says that the file no longer reaches Copilot's language server. */
  readonly ignoredNotices: Notices;
  readonly chore: Chore;
  readonly #services: SharingServices;
  readonly #watched: WatchedSource;
  readonly #file: string;
  readonly #writing: Writing;

  constructor(services: SharingServices, watched: WatchedSource, writing: Writing) {
    this.#services = services;
    this.#watched = watched;
    this.#file = watched.source.hostsFile;
    this.#writing = writing;
    this.notices = new Notices(services, `write ${this.#file}`, watched.providers[0]);
    this.ignoredNotices = new Notices(services, `ignored ${this.#file}`);
    this.chore = new Chore(services, () => this.#pass());
  }

  dispose(): Promise<void> {
    this.notices.dispose();
    this.ignoredNotices.dispose();
    return this.chore.dispose();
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
      this.ignoredNotices.set([]);
      if (written.sessionIds().length === 0) return;
    }
    const { vault } = this.#services.sessions;
    await this.#watched.follow();
    if (this.#steps().some(({ id }) => !this.chore.isBackingOff(id))) {
      await written.locked(async () => {
        await this.#watched.read();
        vault.sync();
        for (const step of this.#steps()) await this.chore.attempt(step.id, () => step.run());
        await this.#watched.read();
      });
    }
    const errors = this.chore.errors(this.#steps().map(({ id }) => id));
    // The source itself tells of a file that is empty or cannot be parsed.
    this.notices.set(errors.filter((error) => !hasCode(error, 'fileEmpty', 'fileSyntax')));
    if (this.#writing === 'whileRead') this.ignoredNotices.set(this.#undelivered(), { onlyOnce: true });
  }

  /** A token that the language server imported on its first run has arrived, and needs no word. */
  #undelivered(): TokenFlowError[] {
    const { migration } = this.#watched;
    if (!migration) return [];
    const lacks = (host: string): boolean => {
      const ours = this.#candidates(host).map(tokenOf);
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
    const { store } = this.#services.sessions;
    const session = store.get(this.#watched.written.sessionIdOf(token) ?? '');
    if (!session || signedOutBy(session) || this.#isIgnored) return true;
    // A window with another environment may have the provider that this one lacks, and would write the token again.
    if (!store.ownerOf(session)) return this.#hasExpired(session);
    const own = this.#live(session.id);
    return !own || (!this.#writes && tokenOf(own) !== token);
  }

  #hasExpired({ tokens }: Session): boolean {
    return (tokens.expiresAt ?? Infinity) <= this.#services.clock.now();
  }

  #live(sessionId: string): Own | undefined {
    return this.#own(this.#watched.providers).find(({ session }) => session.id === sessionId);
  }

  #own(providers: readonly Provider[]): Own[] {
    const { store } = this.#services.sessions;
    return providers.flatMap((provider) =>
      store
        .live(provider.key)
        .flatMap((session) => (OWN_ORIGINS.includes(session.origin) ? { provider, session } : [])),
    );
  }

  /**
   * The sessions that may have a host's entry. It stays with the one that had it last, also after Copilot has moved it
   * into its database, and with that one's account while it is refused or has ended.
   */
  #candidates(host: string): Own[] {
    const { store } = this.#services.sessions;
    const providers = this.#watched.providers.filter((provider) => provider.host === host);
    const own = this.#own(providers);
    const last = this.#watched.written
      .sessionIds()
      .flatMap((id) => store.get(id) ?? [])
      .findLast((session) => providers.some(({ key }) => key === session.provider) && store.ownerOf(session));
    if (!last) return own;
    const incumbent = this.#live(last.id);
    return incumbent ? [incumbent] : own.filter(({ session }) => session.account.id === last.account.id);
  }

  #writeStep(host: string): Step | undefined {
    const { notes } = this.#services.sessions;
    const { written, providers, brokenFiles } = this.#watched;
    const holder = this.#ourEntries(host).find(({ token }) => !this.#isLeftOver(token));
    // A broken file may hide another tool's token. Our own file may be empty, though: it is then looked at again.
    const blocks = (file: unknown, code: string): boolean => (file === this.#file ? code !== 'fileEmpty' : !holder);
    if (brokenFiles.some(({ details, code }) => blocks(details['file'], code))) return undefined;

    const ofHost = providers.filter((provider) => provider.host === host);
    // A file that the user has named is for clients that read no other.
    const present = this.#watched
      .credentials(host)
      .flatMap(({ token, file }) => (this.#writing === 'always' && file !== this.#file ? [] : token));
    const isDead = (token: string): boolean => ofHost.some((one) => new Verdicts(notes, one).is(token, 'rejected'));
    const rivals = holder ? [] : present.filter((token) => !written.has(token) && !isDead(token));
    for (const own of this.#candidates(host)) {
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
    const { putHostsEntry } = await import('../../files/hosts-file.ts');
    const current = this.#live(session.id);
    if (this.chore.disposed || !current || tokenOf(current) !== token) return;
    // Noted first, so that no window can find the token in the file and take it for another tool's.
    written.add(token, session.id);
    const entry = { host: provider.host, user: session.account.label, token };
    if (!(await putHostsEntry(this.#file, entry, (present) => written.has(present) || isDead(present)))) return;
    log.info(`${provider.key}: wrote session ${session.id} to ${this.#file}.`);
    // A Copilot client deletes the entry when it imports it or signs out, and then it must not come back.
    if (forCopilot) written.settle(token, []);
  }

  async #anyWorks(provider: Provider, tokens: readonly string[]): Promise<boolean> {
    const { clock, sessions } = this.#services;
    for (const accessToken of tokens) {
      try {
        await provider.identify({ accessToken, issuedAt: clock.now() });
        return true;
      } catch (error) {
        if (!hasCode(error, 'tokenRejected')) throw error;
        new Verdicts(sessions.notes, provider).refuse(accessToken, 'rejected');
      }
    }
    return false;
  }

  async #passesExchange(provider: Provider, { tokens, exchanged }: Session): Promise<boolean> {
    if (exchanged && exchanged.issuedAt >= tokens.issuedAt) return true;
    const trades = ({ host, exchange }: Provider): boolean =>
      host === provider.host && exchange?.upstream === provider.preset;
    const exchange = provider.exchange ?? this.#watched.providers.find(trades)?.exchange;
    try {
      return (await exchange?.trade(tokens.accessToken)) !== undefined;
    } catch (error) {
      if (hasCode(error, 'tokenRejected', 'noSubscription', 'clientNotAllowed')) return false;
      throw error;
    }
  }
}
