import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Locks } from '../../../src/storage/lock.ts';
import { useScratch } from '../../support/scratch.mjs';
import { TestClock } from '../../support/window-clock.mjs';
import { filesIn, interceptDisk } from '../../support/window-disk.mjs';

describe('locks', () => {
  const scratch = useScratch();
  let root, clock, warnings;
  const stopped = () => new TestClock({ running: false });
  const locks = (own = clock, folder = root) => new Locks(folder, own, { debug() {}, warn: () => warnings++ });

  /** The leases that these waiters have got so far. */
  function waiters(count, from = locks()) {
    const leases = [];
    for (let index = 0; index < count; index++) void from.acquire('a').then((lease) => leases.push(lease));
    return leases;
  }

  beforeEach(() => {
    root = scratch();
    clock = stopped();
    warnings = 0;
  });

  it('pass to one waiter at a time, and leave one file behind', async () => {
    const leases = waiters(5);
    for (let turn = 1; turn <= 5; turn++) {
      await clock.advance(1000);
      assert.equal(leases.length, turn);
      leases.at(-1).release();
    }
    assert.equal(filesIn(root).length, 1);
  });

  it('stay with a living holder, however long it works and wherever the clock jumps', async () => {
    const leases = waiters(2);
    for (const jumpMs of [86_400_000, -172_800_000]) {
      clock.jump(jumpMs);
      await clock.advance(30_000);
    }
    assert.deepEqual(leases.map((lease) => lease.held()), [true]);
  });

  it('go to exactly one waiter within 15 s of the holder standing still, and are not freed by its return', async () => {
    const frozen = await locks(stopped()).acquire('a');
    const leases = waiters(4);
    await clock.advance(9000);
    assert.equal(leases.length, 0);
    await clock.advance(6000);
    assert.equal(frozen.held(), false);
    frozen.release();
    await clock.advance(1000);
    assert.deepEqual(leases.map((lease) => lease.held()), [true]);
  });

  it('do not let a waiter through for one failed read after a long wait', async () => {
    const leases = waiters(2);
    await clock.advance(25_000);
    let failures = 0;
    const restore = interceptDisk((name, _, proceed) => {
      if (name !== 'readFileSync' || failures++ > 0) return proceed();
      throw Object.assign(new Error('released meanwhile'), { code: 'ENOENT' });
    });
    await clock.advance(5000).finally(restore);
    assert.deepEqual([failures > 0, leases.length, warnings], [true, 1, 0]);
  });

  it('of different names do not wait for each other', async () => {
    await locks().acquire('a');
    assert.equal((await locks().acquire('b')).held(), true);
  });

  it('are no longer waited for once the window closes', async () => {
    await locks().acquire('a');
    const closing = locks();
    const leases = waiters(1, closing);
    closing.dispose();
    assert.equal(clock.pendingTimers, 1, 'only the heartbeat of the holder');
    await clock.advance(1000);
    assert.deepEqual(leases, [undefined]);
  });

  it('let the work go on, with a warning, where the folder is unusable', async () => {
    writeFileSync(join(root, 'file'), '');
    const leases = waiters(1, locks(clock, join(root, 'file')));
    await clock.advance(2000);
    assert.deepEqual([leases.length, warnings], [1, 1]);
  });
});
