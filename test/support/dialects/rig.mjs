import assert from 'node:assert/strict';
import { setImmediate as turn, setTimeout as pause } from 'node:timers/promises';
import { resolveConnected } from '../connected.mjs';
import { empty, html, json, ORIGIN_HEADER } from './server.mjs';

/** Answers that say nothing about a grant or a token. */
export const NOT_VERDICTS = {
  "a gateway's 502": html(502, '<h1>Bad Gateway</h1>'),
  "a gateway's 400": html(400, '<h1>Bad Request</h1>'),
  "a proxy's own 401": html(401, '<h1>Sign in to the proxy</h1>', { 'www-authenticate': 'Basic realm="proxy"' }),
  "a firewall's 403": html(403, '<h1>Blocked: access denied, session revoked</h1>'),
  "a captive portal's 200": html(200, '<h1>Accept the terms to go online</h1>'),
  "a captive portal's redirect": empty(302, { location: 'https://portal.example/login' }),
  "an API gateway's 403": json(403, { message: 'Forbidden' }),
  "an API gateway's 404": json(404, { message: 'no Route matched with those values' }),
  'an outage': json(503, { error: 'temporarily_unavailable' }),
  'a rate limit': empty(429, { 'retry-after': '60' }),
};

/** Time that passes only when a test says so. */
class SteppedClock {
  #now = Date.UTC(2030, 0, 1);
  #timers = new Set();

  now = () => this.#now;
  monotonic = () => this.#now;

  after = (delayMs, callback) => {
    const timer = { due: this.#now + Math.max(0, delayMs), callback };
    this.#timers.add(timer);
    return () => this.#timers.delete(timer);
  };

  fireNextTimer() {
    const [timer] = [...this.#timers].sort((a, b) => a.due - b.due);
    if (!timer) return;
    this.#timers.delete(timer);
    this.#now = Math.max(this.#now, timer.due);
    timer.callback();
  }

  pass(delayMs) {
    this.#now += delayMs;
  }
}

/** One real provider, wired to a scripted server. The provider's own hosts lead to that server, and no other exists. */
class Rig {
  clock = new SteppedClock();
  env = {};
  /** The questions that the user was asked, and the prompts that were shown. */
  asked = [];
  shown = [];
  #logged = [];
  #strays = [];
  #inFlight = 0;
  #clients = new Map();

  /** `row` is a case from a dialect's table. */
  static async start(preset, row) {
    const rig = Object.assign(new Rig(), { preset, row });
    rig.server = await row.start({ ...row.server, clock: rig.clock });
    rig.ledger = rig.server.ledger;
    rig.env.SECRET = rig.server.clientSecret;
    return rig;
  }

  /** Resolves the row's settings entry, with these fields on top. */
  configure(fields) {
    const clientId = this.row.hasClient === false ? undefined : this.server.clientId;
    const entry = JSON.parse(JSON.stringify({ preset: this.preset, clientId, ...this.row.entry, ...fields }));
    const { providers, problems } = resolveConnected({ acme: entry }, [], this.services());
    assert.deepEqual(problems, []);
    this.provider = providers.find(({ key }) => key === 'acme');
    return this.provider;
  }

  services() {
    const write = (line) => this.#logged.push(line);
    return {
      clock: this.clock,
      log: { debug: write, info: write, warn: write, error: write },
      clients: {
        get: async (name) => this.#clients.get(name),
        set: async (name, client) => void this.#clients.set(name, client),
      },
      env: this.env,
      home: '/nonexistent',
      version: '1.2.3',
      editorVersion: '1.105.0',
      fetch: (address, init) => this.fetch(address, init),
      editorProxy: () => undefined,
    };
  }

  /** Reads the whole reply before it returns, so that no time passes while a request is under way. */
  async fetch(address, init = {}) {
    const { origin, pathname, search } = new URL(address);
    if (origin !== this.server.url && !this.server.origins.has(origin)) {
      this.#strays.push(`${origin} is not one of the provider's hosts`);
      throw new TypeError('fetch failed', { cause: Object.assign(new Error('unknown host'), { code: 'ENOTFOUND' }) });
    }
    const headers = new Headers(init.headers);
    headers.set(ORIGIN_HEADER, origin);
    this.#inFlight++;
    try {
      const reply = await fetch(this.server.url + pathname + search, { ...init, headers, redirect: 'manual' });
      const body = await reply.text();
      return new Response(body || null, reply);
    } finally {
      this.#inFlight--;
    }
  }

  /**
   * Signs in as the user would. In the device flow, `atPoll` maps the number of a poll to what happens just before it:
   * it may return a reply in the server's place. In the code flow, `afterConsent` runs before the way back.
   */
  async signIn({ atPoll = { 2: () => this.ledger.approve() }, answers, afterConsent, ...request } = {}) {
    const { promise: browserFailed, reject } = Promise.withResolvers();
    const cancel = new AbortController();
    const { clientId, clientSecret } = this.server;
    const typed = { clientId, clientSecret, accountLabel: 'Work', ...answers };
    let polling = false;
    let timePasses = false;
    let polls = 0;
    const stopIntercepting = this.server.intercept(() => (polling ? atPoll[++polls]?.(cancel) : undefined));
    const prompts = {
      ask: async (question) => {
        this.asked.push(question);
        return typed[question];
      },
      showDeviceCode: (prompt) => {
        this.shown.push(prompt);
        polling = timePasses = true;
      },
      showAuthorization: (prompt) => {
        this.shown.push(prompt);
        this.#browse(prompt, afterConsent).then(() => (timePasses = true), reject);
      },
    };
    let done = false;
    const signIn = this.provider.signIn({ scopes: this.row.scopes, prompts, signal: cancel.signal, ...request });
    const outcome = Promise.race([signIn, browserFailed]).finally(() => (done = true));
    const ended = outcome.catch(() => undefined);
    // Quiet turns in a row mean that the flow waits for the clock, and not for a reply that it is still reading.
    for (let quiet = 0; !done; await Promise.race([ended, this.#inFlight > 0 || !timePasses ? pause(1) : turn()])) {
      quiet = timePasses && this.#inFlight === 0 ? quiet + 1 : 0;
      if (quiet <= 2) continue;
      this.clock.fireNextTimer();
      quiet = 0;
    }
    stopIntercepting();
    cancel.abort();
    return outcome;
  }

  async #browse(prompt, afterConsent) {
    const page = await this.fetch(prompt.authorizeUri);
    assert.equal(page.status, 302, `the consent page refused the request: ${this.server.mistakes}`);
    const back = new URL(page.headers.get('location'));
    afterConsent?.();
    if (!prompt.listening) return assert.equal(prompt.paste(back.href), undefined);
    assert.ok(['127.0.0.1', 'localhost'].includes(back.hostname), `${back.host} is not loopback`);
    back.hostname = '127.0.0.1';
    await (await fetch(back)).text();
  }

  /** Fails if the provider sent a request that no correct client sends, or logged a secret. */
  async close() {
    await this.server.close();
    assert.deepEqual([...this.#strays, ...this.server.mistakes], []);
    const log = this.#logged.join('\n');
    assert.deepEqual(this.ledger.secrets.filter((secret) => log.includes(secret)), []);
  }
}

/** A test that runs `body` with a rig for this row. */
export const rigged = (preset, row, body) => async () => {
  const rig = await Rig.start(preset, row);
  try {
    rig.configure();
    await body(rig);
  } finally {
    await rig.close();
  }
};

/** Runs `action` while something else answers in the server's place, and returns the error that it ends with. */
export async function failureWith(rig, reply, action) {
  const stop = rig.server.intercept(() => reply);
  try {
    return await action().then(
      (value) => new Error(`the reply was taken for a success: ${JSON.stringify(value)}`),
      (error) => error,
    );
  } finally {
    stop();
  }
}
