import { setImmediate as turn } from 'node:timers/promises';

/** A `Clock` that a test can move. It also runs with real time, unless `running` is false. */
export class TestClock {
  #timers = new Set();
  #realMs;
  #skippedMs = 0;
  #wallOffsetMs;
  #alarm;

  constructor({ running = true, now = Date.now() } = {}) {
    this.running = running;
    this.#realMs = running ? () => performance.now() : () => 0;
    this.#wallOffsetMs = now - this.#realMs();
  }

  now = () => Math.floor(this.monotonic() + this.#wallOffsetMs);
  monotonic = () => this.#realMs() + this.#skippedMs;
  after = (delayMs, callback) => {
    const timer = { atMs: this.monotonic() + Math.max(0, delayMs), callback };
    this.#timers.add(timer);
    this.#arm();
    return () => {
      this.#timers.delete(timer);
      this.#arm();
    };
  };

  afterAbout = this.after;

  get pendingTimers() {
    return this.#timers.size;
  }

  /** Moves the wall clock alone, as setting it does, or a laptop's sleep. */
  jump(ms) {
    this.#wallOffsetMs += ms;
  }

  /** Lets time pass quickly, firing each timer on the way. */
  async advance(ms) {
    const endMs = this.monotonic() + ms;
    for (await turn(); this.#next()?.atMs <= endMs; await turn()) {
      this.#skippedMs += Math.max(0, this.#next().atMs - this.monotonic());
      this.#fire();
    }
    this.#skippedMs += Math.max(0, endMs - this.monotonic());
    this.#arm();
  }

  /** Steps time until the work is done. */
  async finish(work) {
    let done = false;
    const result = work.finally(() => (done = true));
    result.catch(() => {});
    for (await this.advance(0); !done; ) await this.advance(50);
    return result;
  }

  #next() {
    let next;
    for (const timer of this.#timers) if (!next || timer.atMs < next.atMs) next = timer;
    return next;
  }

  #fire() {
    const timer = this.#next();
    this.#timers.delete(timer);
    this.#arm();
    timer.callback();
  }

  #arm() {
    clearTimeout(this.#alarm);
    const next = this.running && this.#next();
    if (!next) return;
    const ring = () => (next.atMs <= this.monotonic() ? this.#fire() : this.#arm());
    this.#alarm = setTimeout(ring, Math.min(Math.max(1, next.atMs - this.monotonic()), 60_000));
  }
}
