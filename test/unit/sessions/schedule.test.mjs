import assert from 'node:assert/strict';
import { Schedule } from '../../../src/sessions/schedule.ts';
import { TestClock } from '../../support/window-clock.mjs';

describe('the schedule', () => {
  let clock, runs, errors;

  /** Each job is `[id, due time by the wall clock, work]`. */
  function start(...jobs) {
    clock = new TestClock({ running: false, now: 0 });
    [runs, errors] = [[], []];
    const job = ([id, at, work]) => ({ id, dueInMs: at - clock.now(), run: async () => (runs.push(id), work?.()) });
    const schedule = new Schedule(clock, { error: (line) => errors.push(line) }, () => jobs.map(job));
    schedule.review();
    return schedule;
  }

  it('runs a job when it is due, beside one that hangs', async () => {
    start(['slow', 0, () => new Promise(() => {})], ['quick', 5000]);
    await clock.advance(4999);
    assert.deepEqual(runs, ['slow']);
    await clock.advance(1);
    assert.deepEqual(runs, ['slow', 'quick']);
  });

  it('notices within 15 s what fell due in a sleep, and is not early for a time beyond any timer', async () => {
    start(['far', 2 ** 40]);
    await clock.advance(60_000);
    assert.deepEqual(runs, []);
    clock.jump(2 ** 40);
    await clock.advance(15_000);
    assert.deepEqual(runs, ['far']);
  });

  it('neither stops nor spins over a job that throws', async () => {
    start(['bad', 0, () => Promise.reject(new RangeError('a secret'))]);
    await clock.advance(950);
    assert.deepEqual(errors, Array(10).fill('bad: unexpected {"reason":"RangeError"}'));
  });

  it('holds no timer with nothing to wait for, or once disposed', async () => {
    start(['never', Infinity]);
    await clock.advance(0);
    assert.equal(clock.pendingTimers, 0);
    start(['soon', 10]).dispose();
    assert.equal(clock.pendingTimers, 0);
  });
});
