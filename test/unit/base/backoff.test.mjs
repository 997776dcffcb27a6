import assert from 'node:assert/strict';
import { TokenFlowError } from '../../../src/base/error.ts';
import { backoffLeftMs, mayHurry, nextFailure } from '../../../src/base/backoff.ts';
import { NOW } from '../sessions/samples.mjs';

describe('back-off', () => {
  const fail = (count, options = { retryable: true }) =>
    nextFailure({ count: count - 1 }, new TokenFlowError('unexpected', { reason: '' }, options), NOW);

  it('doubles up to a minute, with jitter in the upper half', () => {
    for (const [count, ceilingMs] of [[1, 2000], [2, 4000], [5, 32_000], [6, 60_000], [5000, 60_000]]) {
      const waits = Array.from({ length: 100 }, () => fail(count).backoffMs);
      assert.deepEqual(waits.filter((ms) => !(ms >= ceilingMs / 2 && ms <= ceilingMs)), []);
      assert.ok(new Set(waits).size > 10);
    }
  });

  it('lets a caller try again after 2 s', () => {
    assert.deepEqual([mayHurry(fail(9), NOW + 1999), mayHurry(fail(9), NOW + 2000)], [false, true]);
  });

  it('holds callers and the background to Retry-After', () => {
    const failure = fail(1, { retryAfterMs: 120_000 });
    assert.deepEqual([mayHurry(failure, NOW + 119_999), backoffLeftMs(failure, NOW)], [false, 120_000]);
  });

  it('does not wait out a clock that was set back', () => {
    assert.ok(backoffLeftMs(fail(9), NOW - 3_600_000) <= 0);
  });
});
