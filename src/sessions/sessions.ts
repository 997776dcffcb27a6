import type { Disposable } from '../base/emitter.ts';
import type { Provider } from '../providers/provider.ts';
import type { Health } from './expiry.ts';
import type { NewSession } from './new-session.ts';
import type { RefreshCounts } from './refresher.ts';
import type { Unrevoked } from './revocations.ts';
import type { Session } from './session.ts';
import type { SessionChange } from './store.ts';

type Event<T> = (listener: (value: T) => void) => Disposable;

/** The sessions of one window, as the editor and other clients use them. `key` is a provider's key. */
export interface Sessions {
  /** Fires for changes that consumers can see. */
  readonly onDidChange: Event<SessionChange>;
  /** Fires whenever anything here may give another answer than before. */
  readonly onDidUpdate: Event<void>;
  /** Fires once, in one window, when a session has ended or is refused. */
  readonly onSignInNeeded: Event<Session>;
  /** Fires once for a sign-out whose grant lives on at the server. */
  readonly onNotRevoked: Event<Unrevoked>;

  /** The sessions that serve these scopes, one to an account, with tokens as fresh as can be had in time. */
  find(key: string, scopes: readonly string[], accountId?: string): Promise<Session[]>;
  /** One session, as `find` would give it; nothing where consumers cannot see it. */
  fresh(id: string): Promise<Session | undefined>;
  /** The sessions that consumers see, as they are now. */
  live(key: string): readonly Session[];
  /** Every stored session, also the ended ones and those that no provider owns, in the same order in every window. */
  all(): Session[];
  get(id: string): Session | undefined;
  /** The provider that may use this session's tokens, if today's settings have one. */
  ownerOf(session: Session): Provider | undefined;
  healthOf(session: Session): Health;
  /** Whether the provider's server has yet to be told of a sign-out. */
  isRevoking(key: string): boolean;
  /** Since this window opened. */
  refreshCounts(key: string): RefreshCounts;

  /**
   * Stores tokens as a session, in place of the account's session with the same scopes. Where the provider has an
   * exchange, that runs first, and its refusal is thrown. Throws `cancelled` where `unless` dropped the tokens.
   */
  adopt(provider: Provider, incoming: NewSession): Promise<Session>;
  /** The sessions of other providers whose tokens this provider's exchange can trade. */
  upstreamsOf(provider: Provider): Session[];
  /** Makes a session that lives on the token of one of `upstreamsOf`. */
  borrow(provider: Provider, upstreamId: string): Promise<Session>;
  /** The user's own request, which only `Retry-After` holds back. */
  refreshNow(id: string): Promise<void>;
  reportRejected(key: string, accessToken: string): Promise<void>;
  /** Removes the session in all windows at once. Revocation follows in the background, unless `revoke` is false. */
  signOut(id: string, options?: { revoke?: boolean }): Promise<void>;
}

/** What more is needed to keep sessions in step with tokens that live elsewhere, too. */
export interface LinkableSessions extends Sessions {
  /** Fires in the window where the user signs out, just before the session goes. */
  readonly onWillSignOut: Event<Session>;

  /** Says which sessions from files are in use. The others stay stored, and until this is called none is. */
  useLinked(isInUse: (session: Session) => boolean): void;
  /** Before a session is given up as dead, `reread` may look for a newer token and `adopt` it. */
  addRereader(reread: (session: Session) => Promise<void>): Disposable;
  /** Runs `work` with the newest copy of a session, while no window can refresh it. */
  withoutRefresh<T>(id: string, work: (session: Session | undefined) => Promise<T>): Promise<T>;
}
