import assert from 'node:assert/strict';
import { utimesSync } from 'node:fs';
import { watchFolder } from '../../../src/storage/folder-watch.ts';
import { useScratch } from '../../support/scratch.mjs';
import { TestClock } from '../../support/window-clock.mjs';

describe('a new watch of a folder', () => {
  const at = useScratch();

  /** How often it reports a change in 10 s without any. */
  async function reportsIfLastChanged(agoMs) {
    const clock = new TestClock({ running: false });
    const changedAt = new Date(clock.now() - agoMs);
    utimesSync(at(), changedAt, changedAt);
    let reports = 0;
    const watch = watchFolder(at(), clock, () => reports++);
    await clock.advance(10_000);
    watch.dispose();
    return reports;
  }

  it("looks again where a change could hide behind the folder's time, or that time is in the future", async () => {
    assert.deepEqual([await reportsIfLastChanged(1000), await reportsIfLastChanged(-60_000)], [3, 3]);
  });

  it('does not where the folder has stood for a while', async () => {
    assert.equal(await reportsIfLastChanged(60_000), 0);
  });
});
