import { setTimeout as sleep } from 'node:timers/promises';
import { activate, heapUsed, timeSessions } from './support/in-host.mjs';
import { inTurn, TOKENFLOW } from './support/rig.mjs';
import { median, megabytes, ratioRow } from './support/table.mjs';

const STARTS = 17;
const WARM_UP = 100;
const BLOCKS = 60;
const BLOCK = 10;
/** TokenFlow compares its two stores once more, a second after it starts. */
const AFTERMATH_MS = 2000;
const HEAP_LIMIT_MB = 10;

export async function scale(rigs) {
  const both = await rigs.only('small', 'large');
  const sides = both.map((rig) => ({ rig, starts: [], bareStarts: [], heaps: [], calls: [] }));
  for (const rig of both) await rig.fillCache();
  for (let round = 0; round < STARTS; round++) {
    if (round % 4 === 0) for (const { rig, bareStarts } of sides) bareStarts.push(await rig.timeBareStart());
    await Promise.all(both.map((rig) => rig.reload()));
    for (const { rig, starts, heaps } of inTurn(sides, round)) {
      const before = await rig.run(heapUsed);
      starts.push(await rig.run(activate, TOKENFLOW, rig.call));
      await sleep(AFTERMATH_MS);
      heaps.push(megabytes((await rig.run(heapUsed)).all - before.all));
    }
  }

  for (const rig of both) await rig.run(timeSessions, [rig.call], WARM_UP);
  for (let round = 0; round < BLOCKS; round++) {
    for (const { rig, calls } of inTurn(sides, round)) {
      const [times] = await rig.run(timeSessions, [rig.call], BLOCK);
      calls.push(...times);
    }
  }

  const [small, large] = sides;
  const size = ({ rig }) => `${rig.keys.length} providers and ${rig.sessionCount} sessions`;
  const linear = large.rig.sessionCount / small.rig.sessionCount;
  const row = (what, key, rest) =>
    ratioRow({ what: `${what}, ${size(large)}`, ours: large[key], beside: size(small), theirs: small[key], ...rest });
  const heapRow = row('heap', 'heaps', { limit: linear, unit: 'MB', digits: 2 });
  return [
    row('warm `getSession`', 'calls', { limit: 1.1, digits: 2 }),
    row('from activation to the first token', 'starts', { limit: 2 }),
    row('the same for a bare provider', 'bareStarts'),
    {
      ...heapRow,
      target: `${heapRow.target} and ${HEAP_LIMIT_MB} MB`,
      met: heapRow.met && median(large.heaps) <= HEAP_LIMIT_MB,
    },
  ];
}
