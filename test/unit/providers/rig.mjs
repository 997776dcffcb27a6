import assert from 'node:assert/strict';
import { systemClock } from '../../../src/base/system-clock.ts';
import { resolveConnected } from '../../support/connected.mjs';

/** The time limits of a request and of an identity lookup, which must not be skipped. */
const LIMITS_MS = [30_000, 10_000, 600_000];

/** Skips waits. Its timers fire a little early, as real ones can. */
export function hastyClock() {
  let elapsedMs = 0;
  return {
    now: () => Date.UTC(2030, 0, 1) + elapsedMs,
    monotonic: () => elapsedMs,
    after(delayMs, callback) {
      if (LIMITS_MS.includes(delayMs)) return systemClock.after(delayMs, callback);
      const immediate = setImmediate(() => {
        elapsedMs += Math.max(0, delayMs > 1 ? delayMs - 1 : delayMs);
        callback();
      });
      return () => clearImmediate(immediate);
    },
  };
}

/** Services whose `fetch` is the real one for loopback, and fails the test for any other host. */
export function makeServices(overrides = {}) {
  const stored = new Map();
  const lines = [];
  const write = (line) => void lines.push(line);
  return {
    clock: systemClock,
    log: { debug: write, info: write, warn: write, error: write },
    clients: { get: async (name) => stored.get(name), set: async (name, client) => void stored.set(name, client) },
    env: {},
    home: '/nonexistent',
    version: '1.2.3',
    fetch(url, init) {
      assert.equal(new URL(url).hostname, '127.0.0.1');
      return fetch(url, init);
    },
    editorProxy: () => undefined,
    stored,
    lines,
    ...overrides,
  };
}

/** A `fetch` with no network: `answer` gets `{ url, headers, params }` and returns `[status, body, headers]`. */
export function scriptedFetch(answer) {
  const requests = [];
  const scripted = async (url, { method, headers, body }) => {
    const params = body?.startsWith('{') ? JSON.parse(body) : Object.fromEntries(new URLSearchParams(body));
    const request = { url, method, headers, params };
    requests.push(request);
    const [status, content, replyHeaders] = await answer(request);
    const text = typeof content === 'object' ? JSON.stringify(content) : content;
    return new Response(text || null, { status, headers: replyHeaders });
  };
  return Object.assign(scripted, { requests });
}

export function providerOf(entry, services, key = 'acme') {
  const { providers, problems } = resolveConnected({ [key]: entry }, [], services);
  assert.deepEqual(problems, []);
  return providers.find((provider) => provider.key === key);
}

/** Signs in as a user who gives these `answers`, and acts in `onCode` or `onPage`. The promise also has `asked`. */
export function signIn(provider, { answers = {}, onCode, onPage, abort = new AbortController(), ...request } = {}) {
  const asked = [];
  const acts = [];
  const act = (handler) => (prompt) => {
    const done = Promise.resolve().then(() => handler?.(prompt, abort));
    done.catch(() => abort.abort());
    acts.push(done);
  };
  const ask = async (question) => {
    asked.push(question);
    return answers[question];
  };
  const prompts = { showDeviceCode: act(onCode), showAuthorization: act(onPage), ask };
  const result = provider.signIn({ scopes: [], prompts, signal: abort.signal, ...request });
  return Object.assign(result.finally(() => Promise.all(acts)), { asked });
}
