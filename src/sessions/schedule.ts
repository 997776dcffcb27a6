import type { Clock } from '../base/clock.ts';
import { toTokenFlowError } from '../base/error.ts';
import type { Log } from '../base/log.ts';

/** Timers stand still while a laptop sleeps, so the schedule looks at the wall clock this often. */
const LONGEST_WAIT_MS = 15_000;
/** Keeps a job that leaves itself due from spinning. */
const LEAST_GAP_MS = 100;

export interface Job {
  readonly id: string;
  readonly dueInMs: number;
  run(): Promise<void>;
}

/** One timer for all background work. Jobs run side by side, so a slow provider delays no other. */
export class Schedule {
  readonly #clock: Clock;
  readonly #log: Log;
  readonly #jobs: () => Iterable<Job>;
  readonly #running = new Set<string>();
  #cancel: (() => void) | undefined;
  #wakeAtMs = Infinity;
  #disposed = false;

  constructor(clock: Clock, log: Log, jobs: () => Iterable<Job>) {
    this.#clock = clock;
    this.#log = log;
    this.#jobs = jobs;
  }

  /** Looks at the jobs again, no later than after this delay. */
  review(delayMs = 0): void {
    const atMs = this.#clock.monotonic() + delayMs;
    if (this.#disposed || atMs >= this.#wakeAtMs) return;
    this.#cancel?.();
    this.#wakeAtMs = atMs;
    const wake = (): void => this.#wake();
    const isIdle = delayMs === LONGEST_WAIT_MS;
    this.#cancel = isIdle ? this.#clock.afterAbout(delayMs, wake) : this.#clock.after(delayMs, wake);
  }

  dispose(): void {
    this.#disposed = true;
    this.#cancel?.();
  }

  #wake(): void {
    this.#wakeAtMs = Infinity;
    let nextMs = Infinity;
    for (const job of [...this.#jobs()]) {
      if (this.#running.has(job.id)) continue;
      if (job.dueInMs > 0) {
        nextMs = Math.min(nextMs, job.dueInMs);
        continue;
      }
      this.#running.add(job.id);
      void job
        .run()
        .catch((error: unknown) => this.#log.error(`${job.id}: ${toTokenFlowError(error).message}`))
        .finally(() => {
          this.#running.delete(job.id);
          this.review(LEAST_GAP_MS);
        });
    }
    if (nextMs < Infinity) this.review(Math.min(nextMs, LONGEST_WAIT_MS));
  }
}
