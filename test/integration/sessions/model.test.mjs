import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { sleep } from '../../../src/base/clock.ts';
import { TokenFlowError } from '../../../src/base/error.ts';
import { match } from '../../../src/sessions/matching.ts';
import { scriptedFetch } from '../../unit/providers/rig.mjs';
import { TestClock } from '../../support/window-clock.mjs';
import { filesIn, fillDisk } from '../../support/window-disk.mjs';
import { Profile } from '../../support/window.mjs';

const LIFETIME_MS = 40_000;
const LATENCY_MS = 80;
const RECOVERY_MS = 65_000;
const WINDOWS = 3;
const seed = Number(process.env.MODEL_SEED ?? 1);
const numRuns = Number(process.env.MODEL_RUNS ?? 40);

/** A provider in memory, so that time can be stepped. A token is `grant.serial`, and a refresh token works once. */
class Server {
  network = 'up';
  grants = [];
  held = [];

  constructor(clock) {
    this.clock = clock;
    const refresh = (credential, hooks) => this.#refresh(credential, hooks?.beforeSend);
    const revoke = async ({ tokens }) => (this.#reach(), (this.grantOf(tokens).revoked = true));
    const accepts = async () => true;
    const facts = { key: 'acme', label: 'Acme', useIdToken: false };
    this.provider = { ...facts, owns: () => true, covers: () => true, refresh, revoke, accepts };
  }

  grantOf({ accessToken }) {
    return this.grants[parseInt(accessToken, 10)];
  }

  grant() {
    this.grants.push({ number: this.grants.length, serial: 0 });
    return this.#issue(this.grants.at(-1));
  }

  release() {
    for (const deliver of this.held.splice(0)) deliver();
  }

  #issue(grant) {
    const token = `${grant.number}.${++grant.serial}`;
    const issuedAt = this.clock.now();
    return { accessToken: token, refreshToken: token, issuedAt, expiresAt: issuedAt + LIFETIME_MS };
  }

  #reach() {
    if (this.network === 'down') throw new TokenFlowError('network', {}, { retryable: true });
  }

  async #refresh({ tokens }, beforeSend) {
    beforeSend?.();
    this.#reach();
    const grant = this.grantOf(tokens);
    grant.reused ||= tokens.refreshToken !== `${grant.number}.${grant.serial}`;
    if (grant.reused || grant.revoked) throw new TokenFlowError('grantDead', {});
    const reply = this.#issue(grant);
    if (this.network === 'lossy') {
      grant.replyLost = true;
      throw new TokenFlowError('network', {}, { retryable: true });
    }
    if (this.network === 'slow') await new Promise((resolve) => this.held.push(resolve));
    else await sleep(this.clock, LATENCY_MS);
    return reply;
  }
}

/** The windows, and the model: which sessions exist, which were signed out, and the newest token of each. */
class World {
  clock = new TestClock({ running: false, now: Date.UTC(2030, 0, 1) });
  server = new Server(this.clock);
  windows = [];
  known = new Set();
  signedOut = new Set();
  newest = new Map();
  faults = [];
  /** Whether the sealed copy has failed, after which windows may act on what the others cannot see. */
  diskFailed = false;
  #freeDisk;

  constructor(kind) {
    this.profile = new Profile({ kind, lagMs: 200, clock: this.clock });
  }

  async open(index) {
    const window = (this.windows[index] = this.profile.start());
    const seen = new Map();
    const knownGone = new Set(this.signedOut);
    window.sessions.onDidChange(({ added, changed, removed }) => {
      for (const { id } of removed) if (this.signedOut.has(id)) knownGone.add(id);
      for (const { id, tokens } of [...added, ...changed]) {
        if (knownGone.has(id)) this.faults.push(`${id} returned after its sign-out`);
        if (this.isOlder(tokens.accessToken, seen.get(id))) this.faults.push(`${id} went back to an older token`);
        seen.set(id, tokens.accessToken);
        if (!this.isOlder(tokens.accessToken, this.newest.get(id))) this.newest.set(id, tokens.accessToken);
      }
    });
    window.providers.set([this.server.provider]);
    await this.finish(window.vault.ready);
  }

  /** Two sign-ins that cannot see each other, because the disk is full, have no order. */
  isOlder(token, other = token) {
    const [[grant, serial], [otherGrant, otherSerial]] = [token, other].map((each) => each.split('.').map(Number));
    return grant === otherGrant ? serial < otherSerial : grant < otherGrant && !this.diskFailed;
  }

  /** Steps time until the work is done. */
  async finish(work) {
    let done = false;
    const result = work.finally(() => (done = true));
    for (await this.clock.advance(0); !done;) await this.clock.advance(100);
    return result;
  }

  setDisk(full) {
    this.#freeDisk?.();
    this.#freeDisk = full ? fillDisk(this.profile.folder) : undefined;
    this.diskFailed ||= full;
  }

  async heal() {
    this.setDisk(false);
    this.server.network = 'up';
    this.server.release();
    for (const window of this.windows) window.secrets.fault = undefined;
    await this.clock.advance(RECOVERY_MS);
  }
}

async function signIn(world, window, id) {
  const { server } = world;
  const arrival = { tokens: server.grant(), binding: { endpoint: '' }, origin: 'signIn', scopes: [] };
  window.vault.sync();
  const ended = window.sessions.all().filter((other) => other.ended && other.account.id === id);
  const identity = { id, label: id };
  const session = await world.finish(window.sessions.adopt(server.provider, { ...arrival, identity }));
  assert.ok(!world.signedOut.has(session.id));
  world.known.add(session.id);
  // A full disk can leave an account with two sessions. The one that has ended makes way.
  for (const other of ended) if (other.id !== session.id) world.signedOut.add(other.id);
  const [served] = match(
    server.provider,
    window.sessions.live('acme').filter(({ account }) => account.id === id),
    [],
  );
  assert.equal(served.id, session.id);
}

async function signOut(world, window, accountId) {
  const session = window.sessions.all().find(({ account }) => account.id === accountId);
  if (!session) return;
  world.signedOut.add(session.id);
  await world.finish(window.sessions.signOut(session.id));
  assert.equal(window.sessions.get(session.id), undefined);
}

function report(_, window) {
  for (const { tokens } of window.sessions.live('acme')) void window.sessions.reportRejected('acme', tokens.accessToken);
}

async function damage(world, window, store) {
  await world.heal();
  for (const { id } of window.sessions.all()) {
    if (store === 'secret') world.profile.secrets.tamper(world.profile.secretName(`session-${id}`), '{"version":1');
    else for (const file of filesIn(world.profile.folder, new RegExp(`${id}.*sealed`))) writeFileSync(file, '');
  }
}

async function reload(world, window) {
  await world.heal();
  await world.finish(window.close());
  await world.open(world.windows.indexOf(window));
}

/** Each step's weight, its possible arguments, and what it does in one window. */
const steps = {
  signIn: [3, ['alice', 'bob'], signIn],
  signOut: [2, ['alice', 'bob'], signOut],
  ask: [1, [''], (_, window) => void window.sessions.find('acme', [])],
  report: [2, [''], report],
  wait: [4, [50, 1000, 21_000, 45_000], (world, _, ms) => world.clock.advance(ms)],
  jump: [1, [-86_400_000, -25_000, 25_000, 86_400_000], (world, _, ms) => world.clock.jump(ms)],
  network: [2, ['up', 'down', 'slow', 'slow', 'lossy'], (world, _, state) => (world.server.network = state)],
  release: [1, [''], (world) => world.server.release()],
  keyring: [1, ['fail', 'hang', 'work'], (_, window, fault) => (window.secrets.fault = () => fault)],
  diskFull: [1, [true, false], (world, _, full) => world.setDisk(full)],
  damage: [1, ['secret', 'sealed'], damage],
  reload: [1, [''], reload],
};

const command = ([name, [weight, values, act]]) => ({
  weight,
  arbitrary: fc.tuple(fc.nat(WINDOWS - 1), fc.constantFrom(...values)).map(([index, value]) => ({
    toString: () => `${name}(${value}) in ${index}`,
    check: () => true,
    async run(world) {
      await act(world, world.windows[index], value);
      await world.clock.advance(0);
      assert.deepEqual(world.faults, []);
    },
  })),
});

async function checkEnd(world) {
  await world.heal();
  await world.open(WINDOWS);
  await world.clock.advance(3000);
  await world.finish(Promise.all(world.windows.map(({ sessions }) => sessions.idle())));
  assert.deepEqual(world.faults, []);
  const misused = world.server.grants.filter(({ reused, replyLost }) => reused && !replyLost);
  assert.deepEqual(misused, [], 'a refresh token was sent twice');
  const expected = [...world.known].filter((id) => !world.signedOut.has(id)).sort();
  const prompts = world.profile.windows.flatMap((window) => window.ended);
  for (const window of world.windows) {
    window.vault.sync();
    assert.deepEqual(
      window.sessions
        .all()
        .map(({ id }) => id)
        .sort(),
      expected,
    );
    for (const { id, tokens, ended } of window.sessions.all()) {
      const grant = world.server.grantOf(tokens);
      assert.ok(!world.isOlder(tokens.accessToken, world.newest.get(id)), `${id} ended up with an older token`);
      const told = prompts.filter((session) => world.server.grantOf(session.tokens) === grant);
      assert.equal(told.length, ended ? 1 : 0, `prompts for ${id}`);
      assert.ok(!ended || grant.replyLost, `${id} ended although no reply was lost`);
    }
  }
}

describe('sign-ins, refreshes, sign-outs, faults and clock jumps in several windows', function () {
  this.timeout(600_000);
  const commands = fc.array(fc.oneof(...Object.entries(steps).map(command)), { maxLength: 40, size: 'max' });

  for (const kind of ['desktop', 'browser']) {
    it(`never bring a signed-out session back, or replace a token by an older one (${kind})`, async () => {
      const property = fc.asyncProperty(commands, async (script) => {
        const world = new World(kind);
        try {
          for (let index = 0; index < WINDOWS; index++) await world.open(index);
          await fc.asyncModelRun(() => ({ model: world, real: world }), script);
          await checkEnd(world);
        } finally {
          world.setDisk(false);
          await world.finish(world.profile.close());
        }
      });
      await fc.assert(property, { seed, numRuns, unbiased: true });
    });
  }
});

describe('whatever a reachable server answers to refreshes', function () {
  this.timeout(600_000);
  const PASSING = ['temporarily_unavailable', 'server_error'];
  const anyAnswer = fc.record({
    status: fc.constantFrom(200, 200, 400, 400, 400, 401, 401, 403, 404, 415, 422, 429, 500, 503),
    body: fc.oneof(
      fc.constantFrom('', 'No', '<html><title>Blocked</title>', '{"access_token":"half', {}, { message: 'Sorry' }),
      fc.constantFrom({ access_token: 'new', expires_in: 3600 }, { id_token: 'a.b.c' }, { refresh_token: 'rotated' }),
      fc.record({
        error: fc.constantFrom('invalid_grant', 'invalid_client', 'invalid_request', 'odd_words', ...PASSING),
        error_description: fc.constantFrom(undefined, 'token was already used', 'Try something else'),
      }),
    ),
    headers: fc.constantFrom({}, {}, { 'retry-after': '3600' }),
  });
  const isPage = ({ body }) => typeof body === 'string' && body.startsWith('<');
  const isOutage = (answer) =>
    isPage(answer) ||
    answer.status === 429 ||
    PASSING.includes(answer.body.error) ||
    (answer.status >= 500 && !answer.body.error);
  const isRefusal = (answer) => [400, 401].includes(answer.status) && !isOutage(answer);

  it('within a minute of the expiry, the user has a working token or has been told why not', async () => {
    const script = fc.tuple(fc.array(anyAnswer, { minLength: 1, maxLength: 3 }), fc.constantFrom(40, 600));
    const property = fc.asyncProperty(script, async ([answers, lifeSeconds]) => {
      const clock = new TestClock({ running: false });
      const fetch = scriptedFetch(() => {
        const { status, body, headers } = answers[fetch.requests.length % answers.length];
        return [status, body, headers];
      });
      const settings = { acme: { clientId: 'editor', endpoints: { token: 'https://sso.example/token' } } };
      const profile = new Profile({ kind: 'browser', clock, settings });
      try {
        const windows = [await profile.open({ fetch }), await profile.open({ fetch })];
        const tokens = { accessToken: 'old', refreshToken: 'first', expiresAt: clock.now() + lifeSeconds * 1000 };
        const { id } = await windows[0].adopt('acme', tokens);
        // What the status bar shows: it looks again at this event, and at no other time.
        const shown = [];
        windows.forEach(({ sessions }, index) => {
          sessions.onDidUpdate(() => {
            const { expired, problem } = sessions.healthOf(sessions.get(id));
            shown[index] = expired && problem;
          });
        });
        clock.jump((lifeSeconds - 40) * 900);
        await clock.advance(tokens.expiresAt + 60_000 - clock.now());

        const prompts = windows.flatMap(({ ended }) => ended).length;
        const served = windows.map(({ sessions }) => sessions.live('acme')[0]?.tokens.accessToken);
        for (const [index, token] of served.entries()) assert.ok(token === 'new' || shown[index], 'silence');
        if (answers.every(isRefusal)) assert.deepEqual([served, prompts], [[undefined, undefined], 1]);
        if (answers.every(isOutage)) assert.deepEqual([served, prompts], [['old', 'old'], 0]);
        assert.ok(prompts <= 1 && (prompts === 1 || !served.includes(undefined)), `${prompts} prompts`);
      } finally {
        await Promise.all([profile.close(), clock.advance(5000)]);
      }
    });
    await fc.assert(property, { seed, numRuns: 4 * numRuns });
  });
});
