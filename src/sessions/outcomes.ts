import { isLastingRefusal, nextFailure } from '../base/backoff.ts';
import { Emitter } from '../base/emitter.ts';
import { hasCode, type TokenFlowError } from '../base/error.ts';
import { serves } from './matching.ts';
import type { Renewal, RenewalServices } from './renewal.ts';
import { served, signedOutBy, type Session } from './session.ts';
import { recordId } from './stored-records.ts';

/** The tokens are dead, so there is nothing left to revoke. After a refused exchange, the grant itself lives on. */
export const DEAD_GRANT_CODES = ['grantDead', 'clientGone', 'tokenRejected', 'tokenExpired'] as const;

export interface OutcomeServices extends Omit<RenewalServices, 'upstream'> {
  /** Looks for a newer token where the session's came from, and stores it. */
  reread(session: Session): Promise<void>;
}

/** Decides what a failed renewal means: the session has ended, is being refused, or will be tried again in silence. */
export class Outcomes {
  readonly #services: OutcomeServices;
  readonly #signedOut = new Emitter<Session>();

  /** Fires once, in one window, when a session has ended or is refused. */
  readonly onSignedOut = this.#signedOut.event;

  constructor(services: OutcomeServices) {
    this.#services = services;
  }

  async record(renewal: Renewal, error: TokenFlowError): Promise<void> {
    const { session } = renewal;
    const problem = { code: error.code, details: error.details };
    const dead = hasCode(error, ...DEAD_GRANT_CODES, 'upstreamEnded');
    if (dead) await this.#services.reread(session);
    if (dead || hasCode(error, 'noSubscription', 'clientNotAllowed')) {
      this.#signOut(session, error, { ended: problem, refused: undefined, failure: undefined });
      return;
    }
    const { clock, log } = this.#services;
    const failure = nextFailure(session.failure, error, clock.now());
    if (isLastingRefusal(failure) && (await this.#hasNoWorkingToken(renewal))) {
      this.#signOut(session, error, { refused: problem, failure });
      return;
    }
    log.warn(`${session.provider}: could not renew session ${session.id}, and will try again: ${error.message}`);
    this.#change(session, { failure });
  }

  /** A token with no known expiry has had its assumed time, unless the server still takes it. */
  async #hasNoWorkingToken(renewal: Renewal): Promise<boolean> {
    if (this.#services.expiry.isSpent(renewal.session)) return true;
    return served(renewal.session).expiresAt === undefined && !(await renewal.tokenWorks());
  }

  #signOut(session: Session, error: TokenFlowError, change: Partial<Session>): void {
    const { log, vault } = this.#services;
    const before = this.#change(session, change);
    if (!before) return;
    log.warn(
      `${session.provider}: session ${session.id} ${change.ended ? 'has ended' : 'is refused'}: ${error.message}`,
    );
    if (this.#isSuperseded(session)) vault.remove(recordId(session.id));
    // The user has been told already: of this session's refusal, or of the trouble of the one that it relies on.
    else if (!signedOutBy(before) && !hasCode(error, 'upstreamEnded', 'upstreamWaiting')) {
      this.#signedOut.fire({ ...before, ...change });
    }
  }

  /** Returns the session as it was, unless it has got new tokens or has ended in the meantime. */
  #change({ id, generation }: Session, change: Partial<Session>): Session | undefined {
    let before: Session | undefined;
    const changed = this.#services.store.update(id, (current) => {
      before = current;
      return current.generation === generation && !current.ended ? { ...current, ...change } : undefined;
    });
    return changed ? before : undefined;
  }

  /** Some servers keep one grant for each client, so a sign-in with wider scopes ends the one before it. */
  #isSuperseded(session: Session): boolean {
    const { store } = this.#services;
    const provider = store.ownerOf(session);
    if (!provider || session.origin !== 'signIn' || store.dependantsOf(session.id).length > 0) return false;
    return store
      .live(provider.key)
      .some((other) => other.account.id === session.account.id && serves(provider, other, session.scopes));
  }
}
