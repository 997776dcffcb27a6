import { TestClock } from './window-clock.mjs';
import { Profile, until } from './window.mjs';

/** A profile in which time stands still, so that a slow machine changes nothing. `pass` moves it between requests. */
export class SteppedProfile extends Profile {
  #inFlight = 0;

  constructor(options) {
    super({ kind: 'browser', clock: new TestClock({ running: false }), ...options });
  }

  start(options) {
    return super.start({ fetch: (url, init) => this.#fetch(url, init), ...options });
  }

  async pass(ms, stepMs = 250) {
    for (let leftMs = ms; leftMs > 0; leftMs -= stepMs) {
      await this.clock.advance(Math.min(leftMs, stepMs));
      await until(() => this.#inFlight === 0);
    }
  }

  /** The sessions for which any window has said "sign in again". */
  get prompts() {
    return this.windows.flatMap(({ ended }) => ended);
  }

  async close() {
    await Promise.all([super.close(), this.clock.advance(5000)]);
  }

  async #fetch(url, init) {
    this.#inFlight++;
    try {
      const response = await fetch(url, init);
      return new Response(await response.arrayBuffer(), response);
    } finally {
      this.#inFlight--;
    }
  }
}
