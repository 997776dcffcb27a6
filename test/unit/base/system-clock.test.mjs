import assert from 'node:assert/strict';
import { mock } from 'node:test';
import { systemClock } from '../../../src/base/system-clock.ts';

describe("the system clock's rough timers", () => {
  let nowMs, timersSet;
  const passSeconds = (count) => {
    for (let step = 0; step < count * 10; step++) {
      nowMs += 100;
      mock.timers.tick(100);
    }
  };

  beforeEach(() => {
    nowMs = 0;
    mock.timers.enable({ apis: ['setTimeout'] });
    mock.method(performance, 'now', () => nowMs);
    timersSet = mock.method(globalThis, 'setTimeout').mock;
  });
  afterEach(() => mock.reset());

  it('share one timer a second, and each runs once, within half a second of its time', () => {
    const ran = [];
    for (const delayMs of [1000, 1400, 1600, 5000]) systemClock.afterAbout(delayMs, () => ran.push([delayMs, nowMs]));
    passSeconds(20);
    assert.deepEqual(Object.fromEntries(ran), { 1000: 1000, 1400: 1000, 1600: 2000, 5000: 5000 });
    assert.equal(ran.length, 4);
    assert.equal(timersSet.callCount(), 6);
  });

  it('leave no timer running once all are cancelled', () => {
    systemClock.afterAbout(3000, assert.fail)();
    passSeconds(5);
    assert.equal(timersSet.callCount(), 1);
  });
});
