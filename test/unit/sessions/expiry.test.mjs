import assert from 'node:assert/strict';
import { dueAgeMs, Expiry } from '../../../src/sessions/expiry.ts';
import { TestClock } from '../../support/window-clock.mjs';
import { NOW, sampleProvider, sampleSession } from './samples.mjs';

const HOUR_MS = 3_600_000;

describe('expiry', () => {
  const provider = sampleProvider();
  const hourly = sampleSession({ tokens: { expiresAt: NOW + HOUR_MS } });
  let clock, expiry;

  beforeEach(() => {
    clock = new TestClock({ running: false, now: NOW });
    expiry = new Expiry(clock);
  });

  for (const [lifeSeconds, dueSeconds] of [
    [315_360_000, 283_824_000],
    [3600, 3240],
    [600, 540],
    [300, 240],
    [120, 60],
    [119, 59.5],
    [10, 5],
    [0, 0.5],
  ]) {
    it(`makes a token of ${lifeSeconds} s due after ${dueSeconds} s`, () => {
      assert.equal(dueAgeMs({ issuedAt: NOW, expiresAt: NOW + lifeSeconds * 1000 }), dueSeconds * 1000);
    });
  }

  it("follows the provider's own time to renew only where that is earlier", () => {
    assert.equal(dueAgeMs({ ...hourly.tokens, refreshAt: NOW + 60_000 }), 60_000);
    assert.equal(dueAgeMs({ ...hourly.tokens, refreshAt: NOW + 2 * HOUR_MS }), 0.9 * HOUR_MS);
  });

  it('renews a token of unknown lifetime as one that lasts an hour, and never calls it expired', () => {
    assert.equal(expiry.dueInMs(provider, sampleSession()), 0.9 * HOUR_MS);
    clock.jump(1e12);
    assert.equal(expiry.isSpent(sampleSession()), false);
  });

  it('refreshes while the refresh token works', () => {
    assert.equal(dueAgeMs({ ...hourly.tokens, refreshExpiresAt: NOW + HOUR_MS / 2 }), 0.45 * HOUR_MS);
    assert.equal(dueAgeMs({ ...hourly.tokens, refreshValidFrom: NOW + HOUR_MS - 59_000 }), HOUR_MS - 59_000);
  });

  it('leaves a token with no expiry and no refresh token alone, whatever the clock does', () => {
    const lasting = sampleSession({ tokens: { refreshToken: undefined } });
    for (const jumpMs of [0, 1e12, -2e12]) {
      clock.jump(jumpMs);
      assert.deepEqual([expiry.dueInMs(provider, lasting), expiry.isSpent(lasting)], [Infinity, false]);
    }
  });

  it('checks such a token once a day, and one that expires never', () => {
    assert.equal(expiry.checkDueInMs(provider, sampleSession()), 24 * HOUR_MS);
    assert.equal(expiry.checkDueInMs(provider, hourly), Infinity);
  });

  it('checks at start-up and at the interval where the provider demands it', () => {
    const strict = sampleProvider({ validateEveryMs: HOUR_MS });
    assert.equal(expiry.checkDueInMs(strict, { ...hourly, checkedAt: NOW - 1 }), 0);
    assert.equal(expiry.checkDueInMs(strict, hourly), HOUR_MS);
  });

  it('sees the time that passed in a sleep', () => {
    assert.equal(expiry.isSpent(hourly), false);
    clock.jump(24 * HOUR_MS);
    assert.equal(expiry.isSpent(hourly), true);
  });

  it('is not fooled by a clock that is set back', async () => {
    expiry.dueInMs(provider, hourly);
    clock.jump(-24 * HOUR_MS);
    await clock.advance(HOUR_MS / 2);
    assert.equal(expiry.dueInMs(provider, hourly), 0.4 * HOUR_MS);
  });

  it('takes a token from the future as due, since its age is unknown', () => {
    clock.jump(-24 * HOUR_MS);
    assert.ok(expiry.dueInMs(provider, hourly) <= 0);
  });

  it('lets a token with no refresh token run to its end', () => {
    const session = sampleSession({ tokens: { ...hourly.tokens, refreshToken: undefined } });
    assert.equal(expiry.dueInMs(provider, session), HOUR_MS);
  });
});
