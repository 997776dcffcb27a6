import {
  CancellationError,
  EventEmitter,
  type AuthenticationProvider,
  type AuthenticationProviderAuthenticationSessionsChangeEvent as ChangeEvent,
  type AuthenticationProviderSessionOptions as Options,
  type AuthenticationSession,
} from 'vscode';
import { hasCode, TokenFlowError, toTokenFlowError } from '../base/error.ts';
import { sameScopes } from '../sessions/matching.ts';
import { served, unexpiredIdToken, type Session } from '../sessions/session.ts';
import type { SessionChange } from '../sessions/store.ts';
import { wordsFor } from './notify.ts';
import type { Services } from './services.ts';
import type { SignIns } from './sign-in/sign-ins.ts';
import { plain } from './text.ts';

/** A request that was queued behind a failed sign-in arrives at once; a later one is the user trying again. */
const QUEUED_MS = 1000;
/** Our entry in the Accounts menu names no scopes. The editor joins and splits them, which makes one empty scope. */
const MENU_SCOPES = [''];

interface Outcome {
  readonly scopes: readonly string[];
  readonly accountId: string | undefined;
  readonly atMs: number;
  readonly result: Session | TokenFlowError;
}

/** One provider, as the editor's authentication API wants it. */
export class Authentication implements AuthenticationProvider {
  readonly #key: string;
  readonly #services: Services;
  readonly #signIns: SignIns;
  readonly #change = new EventEmitter<ChangeEvent>();
  /**
   * The editor runs sign-ins one after another, so three extensions that ask at once would each get a code. A request
   * that has not looked at the sessions since the last sign-in was made before it, and shares its outcome.
   */
  #last: Outcome | undefined;

  readonly onDidChangeSessions = this.#change.event;

  constructor(key: string, services: Services, signIns: SignIns) {
    this.#key = key;
    this.#services = services;
    this.#signIns = signIns;
  }

  async getSessions(scopes: readonly string[] | undefined, { account }: Options): Promise<AuthenticationSession[]> {
    const { sessions, ready } = this.#services;
    await ready;
    if (scopes === undefined) {
      const live = sessions.live(this.#key);
      return live
        .filter((session) => !account || session.account.id === account.id)
        .map((session) => this.#expose(session));
    }
    if (this.#last && sameScopes(this.#last.scopes, scopes)) this.#last = undefined;
    const found = await sessions.find(this.#key, scopes, account?.id);
    if (found.length > 0) this.#services.milestones.reach('extension');
    return found.map((session) => this.#expose(session, scopes));
  }

  async createSession(scopes: readonly string[], options: Options): Promise<AuthenticationSession> {
    // The editor adds this option for `getSession`. Without it the caller is the Accounts menu, which would show our
    // error a second time.
    const fromMenu = !('activateImmediate' in options);
    const { account } = options;
    let result = fromMenu ? undefined : this.#sharedOutcome(scopes, account?.id);
    if (!result) {
      const usual = this.#services.providers.get(this.#key)?.scopes ?? [];
      const wanted = fromMenu && scopes.length === 0 ? usual : scopes;
      result = await this.#signIns.run(this.#key, { scopes: wanted, account }).catch(toTokenFlowError);
      this.#last = { scopes: wanted, accountId: account?.id, atMs: this.#services.clock.monotonic(), result };
    }
    if (!(result instanceof TokenFlowError)) {
      if (!fromMenu) this.#services.milestones.reach('extension');
      return this.#expose(result, scopes);
    }
    if (fromMenu || hasCode(result, 'cancelled')) throw new CancellationError();
    throw new Error(await wordsFor(result, this.#services.providers.get(this.#key)));
  }

  async removeSession(id: string): Promise<void> {
    await this.#services.sessions.signOut(id);
  }

  /** Our sign-in entry leaves the Accounts menu only when a session with exactly its scopes is added. */
  announce({ added, changed, removed }: SessionChange, hasMenuEntry: boolean): void {
    const answer = added[0] && hasMenuEntry ? [this.#expose(added[0], MENU_SCOPES)] : [];
    const [adds, changes, removals] = [added, changed, removed].map((sessions) =>
      sessions.map((session) => this.#expose(session)),
    );
    this.#change.fire({ added: [...(adds ?? []), ...answer], changed: changes, removed: removals });
    // The editor drops an account's row at any removal, although the account may have other sessions.
    const accounts = new Set(removed.map((session) => session.account.id));
    const survivors = this.#services.sessions.live(this.#key)
      .filter((session) => accounts.has(session.account.id));
    if (survivors.length > 0)
      this.#change.fire({ added: [], changed: survivors.map((session) => this.#expose(session)), removed: [] });
  }

  /** Announces a session that does not exist, which is the only way to take a sign-in entry out of the menu. */
  announcePlaceholder(kind: 'added' | 'removed'): void {
    const account = { id: 'placeholder', label: '' };
    const placeholder = { id: 'placeholder', accessToken: '', account, scopes: MENU_SCOPES };
    this.#change.fire({ added: [], changed: [], removed: [], [kind]: [placeholder] });
  }

  dispose(): void {
    this.#change.dispose();
  }

  /** Only the API's own fields: any other would reach every consumer. `idToken` is one from VS Code 1.106 on. */
  #expose(session: Session, scopes: readonly string[] = session.scopes): AuthenticationSession & { idToken?: string } {
    const account = { id: session.account.id, label: plain(session.account.label) };
    const exposed = { id: session.id, accessToken: served(session).accessToken, account, scopes: [...scopes] };
    const idToken = unexpiredIdToken(session, this.#services.clock.now());
    return idToken === undefined ? exposed : { ...exposed, idToken };
  }

  #sharedOutcome(scopes: readonly string[], accountId: string | undefined): Outcome['result'] | undefined {
    const { clock, sessions } = this.#services;
    if (!this.#last || !sameScopes(this.#last.scopes, scopes) || this.#last.accountId !== accountId) return undefined;
    const { result, atMs } = this.#last;
    if (result instanceof TokenFlowError) return clock.monotonic() - atMs < QUEUED_MS ? result : undefined;
    return sessions.live(this.#key).find((session) => session.id === result.id);
  }
}
