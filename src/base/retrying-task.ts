import { nextFailure, type Failure } from './backoff.ts';
import type { Clock } from './clock.ts';
import { toTokenFlowError, type TokenFlowError } from './error.ts';
import type { Log } from './log.ts';

export interface TaskServices {
  readonly clock: Clock;
  readonly log: Log;
  /** While this is true, passes are skipped. */
  isPaused(): boolean;
}

interface Setback {
  readonly error: TokenFlowError;
  readonly failure: Failure;
  /** Set while the back-off lasts. */
  cancel: (() => void) | undefined;
}

/** Background work, such as keeping a file up to date. It runs one pass at a time, and its failed steps back off. */
export class RetryingTask {
  readonly #services: TaskServices;
  readonly #pass: () => Promise<void>;
  readonly #setbacks = new Map<string, Setback>();
  #last = Promise.resolve();
  #queued = false;
  #disposed = false;

  constructor(services: TaskServices, pass: () => Promise<void>) {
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
        return this.#disposed || this.#services.isPaused() ? undefined : this.#pass();
      })
      .catch((error: unknown) =>
        this.#services.log.debug(`A background task failed: ${toTokenFlowError(error).message}`),
      );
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
    log.warn(`A background task will try again in ${Math.ceil(failure.backoffMs / 1000)} s: ${error.message}`);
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
