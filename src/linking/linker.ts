import { sleep } from '../base/clock.ts';
import { digest } from '../base/digest.ts';
import { hasCode, TokenFlowError } from '../base/error.ts';
import { RetryingTask } from '../base/retrying-task.ts';
import type { FileCredential } from '../files/credential.ts';
import type { Identity } from '../providers/connection/connection.ts';
import type { Provider } from '../providers/provider.ts';
import type { Session } from '../sessions/session.ts';
import { ProblemReporter } from '../storage/problem-reporter.ts';
import { Consent, nameOf } from './consent.ts';
import type { LinkingServices } from './services.ts';
import { TokenChecks } from './token-checks.ts';
import type { WatchedSource } from './watched-source.ts';

/** What a GitHub token that reports no scopes, such as Copilot's own, is good for. */
export const UNSCOPED = ['read:user'];
const HALF_WRITTEN_WAIT_MS = 500;

export interface Found extends FileCredential {
  /** Whether the token may be sent only for an account that the user has accepted. */
  readonly needsConsent: boolean;
}

/** Makes the tokens that files hold for one provider its linked sessions, one to an account, and keeps them current. */
export class Linker {
  readonly provider: Provider;
  readonly sources: readonly WatchedSource[];
  readonly checks: TokenChecks;
  readonly consent: Consent;
  readonly reporter: ProblemReporter;
  readonly task: RetryingTask;
  readonly #services: LinkingServices;
  readonly #asks: boolean;

  constructor(services: LinkingServices, provider: Provider, sources: readonly WatchedSource[], asks: boolean) {
    this.provider = provider;
    this.sources = sources;
    this.checks = new TokenChecks(services.lists, provider);
    this.consent = new Consent(services.lists, provider);
    this.reporter = new ProblemReporter(services, `link ${provider.key}`, provider);
    this.task = new RetryingTask(services, () => this.#pass());
    this.#services = services;
    this.#asks = asks;
  }

  /** The other tools' tokens for this provider's host, best first. */
  found(): Found[] {
    const own = this.#sessions().filter(({ origin }) => origin !== 'file');
    const all = this.sources.flatMap((watched) =>
      watched
        .credentials(this.provider.host)
        .filter(({ token }) => !watched.written.has(token) && !own.some(({ tokens }) => tokens.accessToken === token))
        .map((credential) => ({ ...credential, needsConsent: this.#needsConsent(watched) })),
    );
    return all.filter((one, index) => all.findIndex(({ token }) => token === one.token) === index);
  }

  /** The working linked session of the account that this entry is for, as far as that is known. */
  sessionFor(found: Found): Session | undefined {
    const accountId = this.checks.accountOf(found.token) ?? this.#agreedAccount(found);
    return this.#linked().find((session) => session.account.id === accountId && this.#works(session));
  }

  async read(): Promise<void> {
    await Promise.all(this.sources.map((watched) => watched.read()));
  }

  /** Links the first of these that works, at the user's own request, and so whatever was signed out before. */
  async accept(entries: readonly Found[]): Promise<Session> {
    return this.#locked(async () => {
      let refusal: unknown = new TokenFlowError('cancelled', {});
      for (const found of entries) {
        try {
          const session = await this.#judged(found, async () => this.#adopt(found, await this.#identify(found), true));
          this.checks.identified(found.token, session.account.id);
          // The others are spares. Left unjudged, they would pass for new tokens and push this one out.
          for (const { token } of entries.slice(entries.indexOf(found) + 1)) {
            if (found.user !== undefined && this.checks.isOpen(token))
              this.checks.identified(token, session.account.id);
          }
          return session;
        } catch (error) {
          if (!isRefusal(error)) throw error;
          refusal = hasCode(error, 'tokenRejected') ? this.#rejection(found) : error;
        }
      }
      throw refusal;
    });
  }

  /** The provider has declared this session dead. */
  async reread(session: Session): Promise<void> {
    if (session.origin === 'file') this.checks.refuse(session.tokens.accessToken, 'rejected');
    const sources = this.#followed();
    await Promise.all(sources.map((watched) => watched.read()));
    if (sources.some(({ brokenFiles }) => brokenFiles.length > 0)) {
      await sleep(this.#services.clock, HALF_WRITTEN_WAIT_MS);
      await this.read();
    }
    await this.task.request();
  }

  signOut({ tokens, account, origin }: Session): void {
    this.checks.signOut(tokens.accessToken, origin === 'file' ? account.id : undefined);
    if (origin !== 'file') return;
    for (const found of this.found()) {
      if (this.checks.isOpen(found.token) && this.#agreedAccount(found) === account.id)
        this.checks.signOut(found.token);
    }
    this.consent.withdraw(account.id);
  }

  dispose(): Promise<void> {
    this.reporter.dispose();
    return this.task.dispose();
  }

  async #pass(): Promise<void> {
    await Promise.all(this.#followed().map((watched) => watched.follow()));
    if (this.#due().some(({ token }) => !this.task.isBackingOff(digest(token)))) {
      await this.#locked(async () => {
        // Another window may have linked a token that this one has not read yet.
        await this.read();
        const taken = new Set<string>();
        for (const found of this.#due()) await this.task.attempt(digest(found.token), () => this.#link(found, taken));
      });
    }
    this.reporter.set([...this.task.errors(this.#due().map(({ token }) => digest(token))), ...this.#rejections()]);
  }

  /** A token is linked when it is new, or as a spare when its account's token is dead or has left the files. */
  #due(): Found[] {
    const all = this.found();
    const whole = this.sources.every(({ brokenFiles }) => brokenFiles.length === 0);
    const linked = this.#linked();
    return all.filter((found) => {
      if (!this.checks.isOpen(found.token) || linked.some(({ tokens }) => tokens.accessToken === found.token))
        return false;
      const agreed = this.#agreedAccount(found);
      const accountId = this.checks.accountOf(found.token);
      if (found.needsConsent && (agreed === undefined || agreed !== (accountId ?? agreed))) return false;
      const session = accountId === undefined ? undefined : this.sessionFor(found);
      return !session || (whole && !all.some(({ token }) => token === session.tokens.accessToken));
    });
  }

  /** `taken` holds the accounts that got a better token in this pass. */
  async #link(found: Found, taken: Set<string>): Promise<void> {
    if (taken.has(this.checks.accountOf(found.token) ?? '')) return;
    try {
      await this.#judged(found, async () => {
        const identity = await this.#identify(found);
        const agreed = !found.needsConsent || this.#agreedAccount(found) === identity.id;
        if (agreed && !taken.has(identity.id)) {
          await this.#adopt(found, identity, false);
          taken.add(identity.id);
        }
        if (this.checks.isOpen(found.token)) this.checks.identified(found.token, identity.id);
      });
    } catch (error) {
      if (!isRefusal(error)) throw error;
    }
  }

  /** Remembers the provider's refusal of a token. */
  async #judged<T>(found: Found, work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (isRefusal(error)) {
        this.#services.log.info(`${this.provider.key}: cannot use a token in ${found.file}: ${error.message}`);
        this.checks.refuse(found.token, error.code === 'tokenRejected' ? 'rejected' : 'refused');
      }
      throw error;
    }
  }

  async #identify({ token, user }: Found): Promise<Identity> {
    const { connect, clock } = this.#services;
    const identity = await connect(this.provider).identify({ accessToken: token, issuedAt: clock.now() });
    return identity ?? { id: user?.toLowerCase() ?? 'default', label: user ?? this.provider.label };
  }

  async #adopt(found: Found, identity: Identity, requested: boolean): Promise<Session> {
    const { sessions, connect, clock } = this.#services;
    const { provider } = this;
    const tokens = { accessToken: found.token, issuedAt: clock.now() };
    const unscoped = provider.usesCopilotFiles && !identity.scopes?.length;
    const scopes = provider.exchange ? [] : unscoped ? UNSCOPED : (identity.scopes ?? provider.scopes);
    const unless = (): boolean => this.task.disposed || (!requested && this.checks.isSignedOut(found.token));
    const binding = await connect(provider).bind(tokens);
    if (unless()) throw new TokenFlowError('cancelled', {});
    const incoming = { tokens, binding, identity, scopes, source: found.file, unless };
    return sessions.adopt(provider, { ...incoming, origin: 'file' });
  }

  /** A dead token is worth a word only where it leaves the user with no session at all. */
  #rejections(): TokenFlowError[] {
    const all = this.found().filter(({ needsConsent }) => !needsConsent);
    const isDead = ({ token }: Found): boolean => this.checks.is(token, 'rejected');
    // The provider whose tokens an exchange trades reads the same files, and speaks for both.
    if (this.provider.exchange && this.provider.hostsFile === undefined) return [];
    if (this.#sessions().length > 0) return [];
    return all
      .filter((found) => all.every((other) => nameOf(other) !== nameOf(found) || isDead(other)))
      .map((found) => this.#rejection(found));
  }

  #rejection({ file, host }: Found): TokenFlowError {
    return new TokenFlowError('fileTokenRejected', { file, host });
  }

  #agreedAccount(found: Found): string | undefined {
    const namesake = this.#linked().find(({ account }) => account.label.toLowerCase() === found.user?.toLowerCase());
    return this.consent.acceptedAccount(found) ?? namesake?.account.id;
  }

  #needsConsent({ source }: WatchedSource): boolean {
    return this.#asks && source.kind === 'copilot';
  }

  /** Until the user has accepted an account, Copilot's files are read only for a sign-in. */
  #followed(): WatchedSource[] {
    const involved = (): boolean => this.consent.hasAccepted || this.#linked().length > 0;
    return this.sources.filter((watched) => !this.#needsConsent(watched) || involved());
  }

  #works(session: Session): boolean {
    return !session.ended && !this.checks.is(session.tokens.accessToken, 'rejected');
  }

  #sessions(): Session[] {
    const { sessions } = this.#services;
    return sessions.all().filter((session) => session.provider === this.provider.key && sessions.ownerOf(session));
  }

  #linked(): Session[] {
    return this.#sessions().filter(({ origin }) => origin === 'file');
  }

  #locked<T>(work: () => Promise<T>): Promise<T> {
    return this.#services.locked(`link-${this.provider.key}`, work);
  }
}

function isRefusal(error: unknown): error is TokenFlowError {
  return hasCode(error, 'tokenRejected', 'noSubscription', 'clientNotAllowed');
}
