import { toTokenFlowError, type TokenFlowError } from '../../base/error.ts';
import { nextFailure } from '../backoff.ts';
import type { Failure } from '../session.ts';
import type { SharingServices } from './services.ts';

interface Setback {
  readonly error: TokenFlowError;
  readonly failure: Failure;
  /** Set while the back-off lasts. */
  cancel: (() => void) | undefined;
}

/** Work that makes the world match the sessions. It runs one pass at a time, and its failed steps back off. */
export class Chore {
  readonly #services: SharingServices;
  readonly #pass: () => Promise<void>;
  readonly #setbacks = new Map<string, Setback>();
  #last = Promise.resolve();
  #queued = false;
  #disposed = false;

  constructor(services: SharingServices, pass: () => Promise<void>) {
    this.#services = services;
    this.#pass = pass;
  }

  get disposed(): boolean {
    return this.#disposed;
  }

  /** Settles, and never rejects, after a pass that began later than this call. */
  request(): Promise<void> {
    if (this.#queued) return this.#last;
    this.#queued = true;
    this.#last = this.#last
      .then(() => {
        this.#queued = false;
        // A window that cannot see the stored sessions would take them all for signed out.
        return this.#disposed || this.#services.sessions.vault.problems.has('reloadNeeded') ? undefined : this.#pass();
      })
      .catch((error: unknown) => this.#services.log.debug(`Sharing: ${toTokenFlowError(error).message}`));
    return this.#last;
  }

  /** Ends every back-off, because what made the steps fail has changed. */
  hurry(): Promise<void> {
    for (const setback of this.#setbacks.values()) {
      setback.cancel?.();
      setback.cancel = undefined;
    }
    return this.request();
  }

  isBackingOff(step: string): boolean {
    return this.#setbacks.get(step)?.cancel !== undefined;
  }

  /** Runs a step unless it is backing off. A failure is kept for `errors`, and brings another pass later. */
  async attempt(step: string, work: () => Promise<void>): Promise<void> {
    if (this.#disposed || this.isBackingOff(step)) return;
    try {
      await work();
      this.#setbacks.delete(step);
    } catch (thrown) {
      this.#backOff(step, toTokenFlowError(thrown));
    }
  }

  /** The failures of these steps. Those of all other steps are forgotten. */
  errors(steps: readonly string[]): TokenFlowError[] {
    for (const [step, { cancel }] of this.#setbacks) {
      if (steps.includes(step)) continue;
      cancel?.();
      this.#setbacks.delete(step);
    }
    return [...this.#setbacks.values()].map(({ error }) => error);
  }

  /** Settles when the pass under way has ended. */
  dispose(): Promise<void> {
    this.#disposed = true;
    this.errors([]);
    return this.#last;
  }

  #backOff(step: string, error: TokenFlowError): void {
    if (this.#disposed || error.code === 'cancelled') return;
    const { clock, log } = this.#services;
    const failure = nextFailure(this.#setbacks.get(step)?.failure, error, clock.now());
    log.warn(`Sharing will try again in ${Math.ceil(failure.backoffMs / 1000)} s: ${error.message}`);
    const setback: Setback = {
      error,
      failure,
      cancel: clock.after(failure.backoffMs, () => {
        setback.cancel = undefined;
        void this.request();
      }),
    };
    this.#setbacks.set(step, setback);
  }
}
