import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { systemClock } from '../../../src/base/system-clock.ts';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { notOn } from '../../support/platform.mjs';
import { POINTS, WindowProcess } from '../../support/window-process.mjs';
import { Profile, until } from '../../support/window.mjs';

const SEED = Number(process.env.STRESS_SEED ?? 1);
const WINDOWS = 8;
const ROTATIONS = 500;
/** Half of it is the time for a refresh, which must be enough on a slow machine. */
const LIFETIME_MS = 8000;
const ACCOUNTS = Array.from({ length: 48 }, (_, index) => `user${index}`);
/** A long freeze outlasts the lock, and a short one does not. */
const BLOWS = [
  { signal: 'SIGKILL' },
  { signal: 'SIGSTOP', freezeMs: 1500 },
  { signal: 'SIGSTOP', freezeMs: 14_000, long: true },
];

describe(`${WINDOWS} processes on one store, with single-use refresh tokens`, function () {
  this.timeout(300_000);
  let server, profile, processes;
  const said = (type) => processes.flatMap((each) => each.said(type));
  const rotated = () => until(() => server.counts.refreshesAccepted >= ROTATIONS, 240_000);

  async function startWindow() {
    const window = new WindowProcess(profile);
    processes.push(window);
    return window.ready();
  }

  /** What was served after its end, which is counted from when the server got the request for it. */
  function servedExpired(moment) {
    const issued = server.requests().filter(({ reply }) => reply?.access_token);
    const ends = new Map(issued.map(({ at, reply }) => [reply.access_token, at + LIFETIME_MS]));
    return said('served').filter((report) => !(report[moment] < ends.get(report.token)));
  }

  beforeEach(async () => {
    server = await startOAuthServer({ accessTokenSeconds: LIFETIME_MS / 1000 });
    profile = new Profile({ kind: 'browser', clock: systemClock, settings: { acme: server.entry() } });
    processes = [];
    const first = await profile.open();
    // The processes share no global state, so each must find the key in the secrets that it starts with.
    await first.vault.prepareToWrite();
    await Promise.all(Array.from({ length: WINDOWS }, startWindow));
    for (const account of ACCOUNTS) await first.signIn('acme', server, { account });
    await first.close();
    for (const window of processes) window.consume(ACCOUNTS);
  });

  afterEach(async () => {
    await Promise.all(processes.map((window) => window.kill()));
    await profile.close();
    await server.close();
  });

  it(`make ${ROTATIONS} rotations with one request each, none rejected, and serve no expired token`, async () => {
    await rotated();
    await Promise.all(processes.map((window) => window.close()));

    const requests = server.requests('refresh');
    assert.equal(server.counts.refreshesRejected, 0);
    assert.equal(new Set(requests.map(({ params }) => params.refresh_token)).size, requests.length);
    assert.deepEqual([...said('prompt'), ...said('problem'), ...servedExpired('at')], []);
    let renewals = 0;
    for (const reports of Map.groupBy(said('token'), ({ id }) => id).values()) {
      const times = [...new Set(reports.map(({ issuedAt }) => issuedAt))].sort((a, b) => a - b);
      const early = times.filter((time, index) => time - times[index - 1] < LIFETIME_MS / 2 - 20);
      assert.deepEqual(early, [], 'a token was refreshed before it was due');
      renewals += times.length - 1;
    }
    assert.equal(renewals, requests.length);
    for (const window of processes) assert.ok(window.said('served').length > ROTATIONS);
    console.log(`      ${requests.length} rotations, ${said('served').length} tokens served`);
  });

  const withSignals = notOn('win32', 'Windows has no SIGSTOP').it;
  withSignals('lose a session only to a blow in mid-request, and then prompt once', async () => {
    const all = BLOWS.flatMap((blow) => POINTS.map((point) => ({ ...blow, point })));
    const [blows] = fc.sample(fc.shuffledSubarray(all, { minLength: all.length }), { seed: SEED, numRuns: 1 });
    const dice = fc.sample(fc.noBias(fc.nat(299)), { seed: SEED, numRuns: all.length });
    const running = [...processes];
    const recoveries = [];
    const exposed = new Set();
    const doomed = [];
    for (const [index, { signal, point, freezeMs, long }] of blows.entries()) {
      await until(() => running.length >= WINDOWS / 2, 60_000);
      const [victim] = running.splice(dice[index] % running.length, 1);
      const { unwritten } = await victim.strike(signal, point, point === 'anyFileCall' ? dice[index] : 0);
      if (!freezeMs || long) for (const id of unwritten) exposed.add(id);
      if (!freezeMs && ['replied', 'drafted'].includes(point)) doomed.push(unwritten);
      const recover = async () => {
        const window = freezeMs ? await sleep(freezeMs, victim) : await startWindow();
        if (freezeMs) window.thaw();
        else window.consume(ACCOUNTS);
        running.push(window);
      };
      recoveries.push(recover());
      await sleep(500);
    }
    await Promise.all(recoveries);
    await rotated();

    // Each session now either ends, or is refreshed again with every window running.
    const calmAt = Date.now() + LIFETIME_MS / 2;
    const isSettled = ({ ended, tokens }) => ended || tokens.issuedAt > calmAt;
    const last = await profile.open({ settings: {} });
    await until(() => last.sessions.all().every(isSettled), 60_000);
    await Promise.all(running.map((window) => window.close()));
    last.vault.sync();

    const lost = last.sessions.all().flatMap(({ id, ended }) => (ended ? id : []));
    assert.equal(last.sessions.all().length, ACCOUNTS.length);
    assert.deepEqual([...said('problem'), ...last.problems], []);
    assert.deepEqual(lost.filter((id) => !exposed.has(id)), [], 'lost with no request under way');
    for (const ids of doomed) assert.ok(ids.some((id) => lost.includes(id)), 'a spent token went unnoticed');
    assert.deepEqual(said('prompt').map(({ id }) => id).sort(), lost.sort());
    assert.equal(server.grants().length, ACCOUNTS.length - lost.length);

    // A caller gets the last token where the lock's holder stays frozen, or the request fails on a stale connection.
    const expired = servedExpired('askedAt');
    assert.deepEqual(expired.filter(({ at, askedAt, failing }) => at - askedAt < 4400 && !failing), []);
    console.log(
      `      ${server.counts.refreshesAccepted} rotations, ${blows.length} blows,`,
      `${exposed.size} sessions hit in mid-request, ${lost.length} of them lost;`,
      `${said('served').length} tokens served, ${expired.length} of them expired`,
    );
  });
});
