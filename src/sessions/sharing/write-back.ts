import { hasCode } from '../../base/error.ts';
import type { FileCredential } from '../../files/credential.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Session } from '../session.ts';
import { Chore } from './chore.ts';
import { digest, Marks } from './marks.ts';
import { Notices } from './notices.ts';
import type { SharingServices } from './services.ts';
import { Verdicts } from './verdicts.ts';
import type { WatchedSource } from './watched-source.ts';

/** A token from the environment stays off the disk, and one from a file is there already. */
const OWN_ORIGINS: readonly Session['origin'][] = ['signIn', 'token', 'import'];

interface Step {
  /** Names the step with all that it depends on, so that a change is tried at once. */
  readonly id: string;
  run(): Promise<void>;
}

/** Keeps our own sign-in in a hosts.json, one entry to a host, and takes it out again when its session is gone. */
export class WriteBack {
  readonly notices: Notices;
  readonly chore: Chore;
  readonly #services: SharingServices;
  readonly #watched: WatchedSource;
  readonly #file: string;
  readonly #writes: boolean;
  /** The steps that are not to be tried again. */
  readonly #settled: Marks;

  /** Without `writes`, it only takes out what was written earlier. */
  constructor(services: SharingServices, watched: WatchedSource, writes: boolean) {
    this.#services = services;
    this.#watched = watched;
    this.#file = watched.source.hostsFile;
    this.#writes = writes;
    this.#settled = new Marks(services.sessions.notes, `settled ${this.#file}`);
    this.notices = new Notices(services, `write ${this.#file}`, watched.providers[0]);
    this.chore = new Chore(services, () => this.#pass());
  }

  dispose(): Promise<void> {
    this.notices.dispose();
    return this.chore.dispose();
  }

  async #pass(): Promise<void> {
    if (!this.#writes && this.#watched.written.words().length === 0) return;
    const { vault } = this.#services.sessions;
    await this.#watched.follow();
    if (this.#steps().some(({ id }) => !this.chore.isBackingOff(id))) {
      await vault.locks.run(`write-${digest(this.#file)}`, async () => {
        await this.#watched.read();
        vault.sync();
        for (const step of this.#steps()) await this.chore.attempt(step.id, () => step.run());
        await this.#watched.read();
      });
    }
    const errors = this.chore.errors(this.#steps().map(({ id }) => id));
    // The source itself tells of a file that is empty or cannot be parsed.
    this.notices.set(errors.filter((error) => !hasCode(error, 'fileEmpty', 'fileSyntax')));
  }

  #steps(): Step[] {
    const hosts = [...new Set(this.#watched.providers.map(({ host }) => host))];
    const left = hosts.flatMap((host) => this.#ourEntries(host)).some(({ token }) => this.#isLeftOver(token));
    const writing = this.#writes ? hosts.flatMap((host) => this.#writeStep(host) ?? []) : [];
    return left ? [{ id: 'remove', run: () => this.#remove() }, ...writing] : writing;
  }

  #ourEntries(host: string): FileCredential[] {
    const { written } = this.#watched;
    return this.#watched.credentials(host).filter(({ file, token }) => file === this.#file && written.has(token));
  }

  #isLeftOver(token: string): boolean {
    const id = this.#watched.written.get(token);
    const session = id === undefined ? undefined : this.#services.sessions.store.get(id);
    return id !== undefined && (!session || session.ended !== undefined);
  }

  async #remove(): Promise<void> {
    const { removeHostsEntries } = await import('../../files/hosts-file.ts');
    await removeHostsEntries(this.#file, (token) => this.#isLeftOver(token));
    this.#services.log.info(`Took a signed-out token out of ${this.#file}.`);
  }

  #writeStep(host: string): Step | undefined {
    const { store, notes } = this.#services.sessions;
    const { written, providers, brokenFiles } = this.#watched;
    const holder = this.#ourEntries(host).find(({ token }) => !this.#isLeftOver(token));
    // A broken file may hide another tool's token. Our own file may be empty, though: it is then looked at again.
    const blocks = (file: unknown, code: string): boolean => (file === this.#file ? code !== 'fileEmpty' : !holder);
    if (brokenFiles.some(({ details, code }) => blocks(details['file'], code))) return undefined;

    const ofHost = providers.filter((provider) => provider.host === host);
    const present = this.#watched.credentials(host).map(({ token }) => token);
    const isDead = (token: string): boolean => ofHost.some((one) => new Verdicts(notes, one).is(token, 'rejected'));
    const rivals = holder ? [] : present.filter((token) => !written.has(token) && !isDead(token));
    const own = ofHost.flatMap((provider) =>
      store
        .live(provider.key)
        .flatMap((session) => (OWN_ORIGINS.includes(session.origin) ? { provider, session } : [])),
    );
    // The entry stays with the session that had it last, also after Copilot has moved it into its database.
    const incumbentId = written.words().findLast((id) => own.some(({ session }) => session.id === id));
    for (const { provider, session } of own) {
      if (incumbentId !== undefined && session.id !== incumbentId) continue;
      const token = session.tokens.accessToken;
      if (present.includes(token)) return undefined;
      const id = digest([token, ...rivals].join(' '));
      if (!this.#settled.has(id)) return { id, run: () => this.#write(id, provider, session, rivals, isDead) };
    }
    return undefined;
  }

  async #write(
    stepId: string,
    provider: Provider,
    session: Session,
    rivals: readonly string[],
    isDead: (token: string) => boolean,
  ): Promise<void> {
    const { written, source } = this.#watched;
    const { log, sessions } = this.#services;
    const token = session.tokens.accessToken;
    const forCopilot = source.kind === 'copilot';
    if ((await this.#anyWorks(provider, rivals)) || (forCopilot && !(await this.#passesExchange(provider, session)))) {
      log.info(`${provider.key}: left ${this.#file} alone: another tool is signed in, or Copilot refuses our token.`);
      this.#settled.set(stepId);
      return;
    }
    const { putHostsEntry } = await import('../../files/hosts-file.ts');
    if (this.chore.disposed || sessions.store.get(session.id)?.tokens.accessToken !== token) return;
    // Noted first, so that no window can find the token in the file and take it for another tool's.
    written.set(token, session.id);
    const entry = { host: provider.host, user: session.account.label, token };
    if (!(await putHostsEntry(this.#file, entry, (present) => written.has(present) || isDead(present)))) return;
    log.info(`${provider.key}: wrote session ${session.id} to ${this.#file}.`);
    // Copilot's language server deletes the file once it has read it. Writing it again would never end.
    if (forCopilot) this.#settled.set(digest(token));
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
