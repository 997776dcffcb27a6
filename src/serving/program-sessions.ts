import { waitAtMost } from '../base/clock.ts';
import { hasCode, TokenFlowError, toTokenFlowError } from '../base/error.ts';
import type { Provider } from '../providers/provider.ts';
import { idTokenDueAgeMs } from '../sessions/expiry.ts';
import { match } from '../sessions/matching.ts';
import { signedOutBy, unexpiredIdToken, type Session } from '../sessions/session.ts';
import { Choices } from '../sessions/choices.ts';
import type { ProgramServices } from './program-services.ts';
import { Questions, type Caller } from './questions.ts';

const REFRESH_WAIT_MS = 5000;
/** A client whose own sign-in failed is not tried again for this long. */
const CLIENT_RETRY_MS = 5000;

export interface Wish {
  /** With none, those of the entry, or else whatever the account has. */
  readonly scopes?: readonly string[];
  /** An account's label or id, in place of the chosen one. */
  readonly account?: string | undefined;
}

type Account = Session['account'];

export function isNamed({ id, label }: Account, name: string): boolean {
  return id === name || label.toLowerCase() === name.trim().toLowerCase();
}

/** Finds the session that a program gets: of the account that the user chose, and never with an expired token. */
export class ProgramSessions {
  readonly choices: Choices;
  readonly #services: ProgramServices;
  readonly #questions: Questions;
  readonly #clientSignIns = new Map<string, Promise<void>>();

  constructor(services: ProgramServices) {
    this.#services = services;
    this.choices = new Choices(services);
    this.#questions = new Questions(services);
  }

  /** Throws unless the command line may use this provider. */
  async requireConsent(provider: Provider, caller: Caller): Promise<void> {
    const { key, settings } = provider;
    if (settings.entry.cli === false) throw new TokenFlowError('commandLineOff', { key });
    const ask = async (): Promise<boolean | undefined> => {
      const isGiven = await this.#services.prompts.askConsent(provider);
      this.choices.setConsent(provider, isGiven);
      return isGiven;
    };
    const question = { name: `consent-${key}`, recall: () => this.choices.consent(provider), ask };
    const isGiven = await this.#questions.answer(question, caller);
    if (!isGiven) throw new TokenFlowError(isGiven === false ? 'commandLineDenied' : 'commandLineUnanswered', {});
  }

  /** The provider's sessions, also those that have ended or are refused. */
  stored(provider: Provider): Session[] {
    const { sessions } = this.#services;
    return sessions.all().filter((session) => session.provider === provider.key && sessions.ownerOf(session));
  }

  async sessionFor(provider: Provider, wish: Wish, caller: Caller): Promise<Session> {
    const { sessions, sync } = this.#services;
    let session = await this.#find(provider, wish, caller);
    if (!session) {
      // The sign-in may be a moment old, in another window.
      sync();
      if (provider.settings.entry.flow === 'clientCredentials') await this.#signInAsClient(provider, wish);
      session = await this.#find(provider, wish, caller);
    }
    if (!session) throw this.notSignedIn(provider, wish);
    const { expired, problem } = sessions.healthOf(session);
    if (expired) throw new TokenFlowError('tokenNotRenewed', {}, { cause: problem, retryable: true });
    return session;
  }

  /** The session with an unexpired ID token, which often ends before the access token does. */
  async withIdToken(session: Session): Promise<Session> {
    const { sessions, clock } = this.#services;
    const { id, tokens, provider: key } = session;
    if (tokens.idToken === undefined) throw new TokenFlowError('noIdToken', { key });
    const isDue = clock.now() - tokens.issuedAt >= idTokenDueAgeMs(tokens);
    if (isDue) await waitAtMost(clock, REFRESH_WAIT_MS, sessions.refreshNow(id));
    const latest = sessions.get(id);
    if (!latest || signedOutBy(latest)) throw new TokenFlowError('notSignedIn', { key });
    if (unexpiredIdToken(latest, clock.now()) !== undefined) return latest;
    if (idTokenDueAgeMs(latest.tokens) === Infinity) throw new TokenFlowError('idTokenExpired', { key });
    throw new TokenFlowError('tokenNotRenewed', {}, { cause: latest.failure, retryable: true });
  }

  /** The id of the account that is meant. `undefined`: there is none. Throws where the user has to choose. */
  async accountFor(provider: Provider, name: string | undefined, caller: Caller): Promise<string | undefined> {
    const { key } = provider;
    const { forPrograms } = this.choices;
    const accountsNow = (): Account[] => [
      ...new Map(this.stored(provider).map(({ account }) => [account.id, account])).values(),
    ];
    if (name !== undefined) {
      const accounts = accountsNow();
      return (accounts.find(({ label }) => label === name) ?? accounts.find((each) => isNamed(each, name)))?.id;
    }
    const chosen = forPrograms.get(key);
    if (this.#services.sessions.live(key).some(({ account }) => account.id === chosen)) return chosen;
    const [first, ...others] = accountsNow();
    if (!first) return undefined;
    if (chosen === undefined && others.length === 0) forPrograms.set(key, first.id);
    const recall = (): string | undefined => accountsNow().find(({ id }) => id === forPrograms.get(key))?.id;
    const ask = async (): Promise<string | undefined> => {
      const id = await this.#services.prompts.pickAccount(provider, accountsNow());
      if (id !== undefined) forPrograms.set(key, id);
      return id;
    };
    const answer = await this.#questions.answer({ name: `account-${key}`, recall, ask }, caller);
    if (answer !== undefined) return answer;
    throw new TokenFlowError('accountNotChosen', { accounts: [first, ...others].map(({ label }) => label).join(', ') });
  }

  /** The error for a program that gets nothing. The editor offers a sign-in, once. */
  notSignedIn(provider: Provider, { scopes = [], account }: Wish): TokenFlowError {
    const { key } = provider;
    const meant = this.stored(provider).filter((session) =>
      account === undefined
        ? session.account.id === this.choices.forPrograms.get(key)
        : isNamed(session.account, account),
    );
    if (account !== undefined && meant.length === 0) return new TokenFlowError('notSignedInAs', { key, account });
    // The user was prompted when that session ended.
    const cause = match(provider, meant, scopes).map(signedOutBy).find(Boolean);
    if (!cause && this.choices.claimSignInPrompt(key)) this.#services.prompts.offerSignIn(provider, scopes);
    if (cause || scopes.length === 0) return new TokenFlowError('notSignedIn', { key }, { cause });
    const options = scopes.map((scope) => `--scope ${scope}`).join(' ');
    return new TokenFlowError('scopesNotSignedIn', { key, scopes: scopes.join(' '), options });
  }

  async #find(provider: Provider, { scopes = [], account }: Wish, caller: Caller): Promise<Session | undefined> {
    const { sessions } = this.#services;
    const accountId = await this.accountFor(provider, account, caller);
    if (accountId === undefined) return undefined;
    const wanted = scopes.length > 0 ? scopes : this.#usualScopes(provider, accountId);
    return (await sessions.find(provider.key, wanted, accountId))[0];
  }

  #usualScopes(provider: Provider, accountId: string): readonly string[] {
    const own = this.#services.sessions.live(provider.key).filter(({ account }) => account.id === accountId);
    // An MCP server may have asked for more than the entry names.
    if (provider.settings.entry.mcp !== undefined) {
      return own.map(({ scopes }) => scopes).sort((a, b) => b.length - a.length)[0] ?? [];
    }
    return match(provider, own, provider.scopes).length > 0 ? provider.scopes : [];
  }

  /** With no user to ask, a client signs itself in when it is first needed. */
  #signInAsClient(provider: Provider, wish: Wish): Promise<void> {
    const { sessions, connect, locked, clock } = this.#services;
    const scopes = wish.scopes?.length ? wish.scopes : provider.scopes;
    const name = [provider.fingerprint, ...scopes].join(' ');
    const signIn = async (): Promise<void> => {
      if (match(provider, sessions.live(provider.key), scopes).length > 0) return;
      const silent = { showDeviceCode() {}, showAuthorization() {}, ask: () => Promise.resolve(undefined) };
      const grant = await connect(provider).signIn({ scopes, prompts: silent, signal: new AbortController().signal });
      await sessions.adopt(provider, { ...grant, scopes });
    };
    const forget = (): void => void this.#clientSignIns.delete(name);
    const running =
      this.#clientSignIns.get(name) ??
      locked(`client-${provider.key}`, signIn).then(forget, (error: unknown) => {
        clock.after(CLIENT_RETRY_MS, forget);
        // It would have had to ask for the client's id or secret.
        if (!hasCode(error, 'cancelled')) throw toTokenFlowError(error);
      });
    this.#clientSignIns.set(name, running);
    return running;
  }
}
