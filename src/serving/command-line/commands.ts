import { waitAtMost } from '../../base/clock.ts';
import { TokenFlowError, toTokenFlowError, type Code } from '../../base/error.ts';
import { formatJson } from '../../files/token-cache.ts';
import { splitList } from '../../oauth/fields.ts';
import { providerForGit } from '../../providers/git.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Session } from '../../sessions/session.ts';
import { explain } from '../explain.ts';
import type { ProgramServices } from '../program-services.ts';
import { isNamed, type ProgramSessions, type Wish } from '../program-sessions.ts';
import type { Caller } from '../questions.ts';
import type { Relays } from '../relay/relays.ts';
import * as output from './output.ts';
import { status } from './status.ts';
import type { ExitCode, Reply, Request } from './wire.ts';

const ANSWER_WAIT_MS = 60_000;
const REPORT_WAIT_MS = 5000;
/** Longer than any device code lasts, for a sign-in that waits for an answer in the editor. */
const LOGIN_LIMIT_MS = 3_600_000;

const EXIT_CODES: Partial<Record<Code, ExitCode>> = {
  unknownProvider: 2,
  commandTooLarge: 2,
  execApiUnknown: 2,
  relayMissing: 2,
  notSignedIn: 3,
  notSignedInAs: 3,
  scopesNotSignedIn: 3,
  accountNotChosen: 3,
  idTokenExpired: 3,
  commandLineOff: 4,
  commandLineDenied: 4,
  commandLineUnanswered: 4,
};

/** The command's end of the line. */
interface Terminal {
  readonly say: (text: string) => void;
  /** Fires when the command has ended, as by Ctrl+C. */
  readonly signal: AbortSignal;
}

interface Call extends Request, Terminal, Caller {
  readonly say: Terminal['say'];
  readonly provider: Provider;
}

/** What the window does for each request of the `tokenflow` command. */
export class CommandLine {
  readonly #services: ProgramServices;
  readonly #programs: ProgramSessions;
  readonly #relays: Relays;

  constructor(services: ProgramServices, programs: ProgramSessions, relays: Relays) {
    this.#services = services;
    this.#programs = programs;
    this.#relays = relays;
  }

  /** Never rejects. */
  async run(request: Request, terminal: Terminal): Promise<Reply> {
    const { providers } = this.#services;
    const { command, key = '', input = '', hasTerminal = false } = request;
    let provider: Provider | undefined;
    try {
      const listing = this.#listing(request);
      if (listing !== undefined) return { exit: 0, out: listing };
      const git = command === 'gitGet' || command === 'gitErase' ? output.readGitFields(input) : undefined;
      const field = (name: string): string => git?.get(name) ?? '';
      const remote = { protocol: field('protocol'), host: field('host'), path: field('path') };
      const forge = git && providerForGit(providers.all(), remote);
      // git then asks its next helper, or the user.
      if (git && !forge) return { exit: 0 };
      provider = forge?.provider ?? providers.get(key) ?? providers.get(key.replace(/^tokenflow-/, ''));
      if (!provider) throw new TokenFlowError('unknownProvider', { key });
      const scopes = request.scopes?.flatMap(splitList);
      const call = {
        ...request,
        ...terminal,
        scopes,
        provider,
        isInteractive: hasTerminal,
        patienceMs: ANSWER_WAIT_MS,
      };
      if (!forge) return { exit: 0, out: await this.#forProvider(call) };
      if (command === 'gitGet') return { exit: 0, out: await this.#gitGet(call, forge.user, field('username')) };
      await this.#reportRejected(provider, field('password'));
      return { exit: 0 };
    } catch (error) {
      return this.failure(toTokenFlowError(error), provider);
    }
  }

  failure(error: TokenFlowError, provider?: Provider): Reply {
    this.#services.log.debug(`Command line: ${error.message}`);
    return { exit: EXIT_CODES[error.code] ?? 1, say: explain(this.#services, error, provider) };
  }

  /** The answers that are about no single provider. */
  #listing({ command, json = false }: Request): string | undefined {
    const lines = (list: (provider: Provider) => readonly string[]): string =>
      [...new Set(this.#services.providersInUse().flatMap(list))].map((item) => `${item}\n`).join('');
    if (command === 'keys') return lines(({ key }) => [key]);
    if (command === 'gitAddresses') return lines(({ settings }) => settings.entry.git ?? []);
    return command === 'status' ? status(this.#services, this.#programs, json) : undefined;
  }

  async #forProvider(call: Call): Promise<string> {
    const { command, provider, idToken = false } = call;
    if (command === 'login') return this.#login(call);
    if (command === 'logout') return this.#logout(call);
    if (command === 'relay') {
      this.#relays.requireEntry(provider);
      await this.#programs.requireConsent(provider, call);
      return formatJson(await this.#relays.addressOf(provider));
    }
    const apiVersion = command === 'kubectl' ? output.execApiVersion(call.input) : undefined;
    const found = await this.#session(call, call);
    const session = idToken ? await this.#programs.withIdToken(found) : found;
    const token = output.printedToken(session, idToken);
    this.#services.noteUse('terminal');
    if (apiVersion !== undefined) return output.execCredential(apiVersion, token);
    if (command === 'header') return output.headerLines(provider, session, token);
    return call.json ? output.tokenAsJson(session, idToken) : `${token.accessToken}\n`;
  }

  async #session(call: Call, wish: Wish): Promise<Session> {
    const { provider } = call;
    const { cli, flow } = provider.settings.entry;
    const isUndecided = cli === undefined && this.#programs.choices.consent(provider) === undefined;
    // With nothing to give, the offer to sign in is the one prompt.
    if (isUndecided && flow !== 'clientCredentials') {
      this.#services.sync();
      if (this.#programs.stored(provider).length === 0) throw this.#programs.notSignedIn(provider, wish);
    }
    await this.#programs.requireConsent(provider, call);
    return this.#programs.sessionFor(provider, wish, call);
  }

  async #gitGet(call: Call, user: string, nameInAddress: string): Promise<string> {
    const isAccount = this.#programs.stored(call.provider).some(({ account }) => isNamed(account, nameInAddress));
    const session = await this.#session(call, { account: isAccount ? nameInAddress : undefined });
    this.#services.noteUse('git');
    return output.gitCredential(user, output.printedToken(session, false));
  }

  /** Needs no consent: only who holds a token can report it. */
  async #reportRejected({ key }: Provider, token: string): Promise<void> {
    const { clock, sessions } = this.#services;
    await waitAtMost(clock, REPORT_WAIT_MS, sessions.reportRejected(key, token));
  }

  async #login(call: Call): Promise<string> {
    const { provider, say, signal, isInteractive: mayOpenBrowser } = call;
    const { prompts, clock } = this.#services;
    await this.#programs.requireConsent(provider, call);
    const scopes = call.scopes?.length ? call.scopes : provider.scopes;
    const signIn = prompts.signIn(provider, { scopes, signal, say, mayOpenBrowser });
    const session = await waitAtMost(clock, LOGIN_LIMIT_MS, signIn);
    if (!session) throw new TokenFlowError('authorizationTimeout', { minutes: LOGIN_LIMIT_MS / 60_000 });
    const { forPrograms } = this.#programs.choices;
    const stored = this.#programs.stored(provider);
    const chosen = stored.find(({ account }) => account.id === forPrograms.get(provider.key))?.account;
    if (stored.every(({ account }) => account.id === session.account.id)) {
      forPrograms.set(provider.key, session.account.id);
    }
    say(output.printable(`Signed in to ${provider.label} as ${session.account.label}.`));
    if (chosen && chosen.id !== session.account.id) {
      const advice = 'Pass --account, or change that under "TokenFlow: Manage Accounts" in the editor.';
      say(output.printable(`Programs still get the token of ${chosen.label}. ${advice}`));
    }
    return '';
  }

  async #logout(call: Call): Promise<string> {
    const { provider, account: name } = call;
    const { key, label } = provider;
    await this.#programs.requireConsent(provider, call);
    const id = await this.#programs.accountFor(provider, name, call);
    const own = this.#programs.stored(provider).filter(({ account }) => account.id === id);
    if (!own[0] && name !== undefined) throw new TokenFlowError('notSignedInAs', { key, account: name });
    if (!own[0]) throw new TokenFlowError('notSignedIn', { key });
    await Promise.all(own.map((session) => this.#services.sessions.signOut(session.id)));
    call.say(output.printable(`Signed out of ${label} (${own[0].account.label}).`));
    return '';
  }
}
