import { setTimeout as sleep } from 'node:timers/promises';
import { activate, loadedFiles, startProfile, stopProfile } from './support/in-host.mjs';
import { inTurn, TOKENFLOW } from './support/rig.mjs';
import { median, noneRow, ratioRow, spread } from './support/table.mjs';

const TIMED_ROUNDS = 31;
const PROFILED_ROUNDS = 13;
const WINDOW_MS = 10_000;
/** Keeps one editor's start-up off the processor during the other's. */
const GAP_MS = 1500;
const LIMIT = 0.7;

export async function firstToken(rigs) {
  const both = await rigs.only('single', 'singleReleased');
  const sides = both.map((rig) => ({ rig, times: [], cpu: [], loading: [] }));
  const [now, released] = sides;
  const start = async (round, measure) => {
    await Promise.all(both.map((rig) => rig.reload()));
    await Promise.all(inTurn(sides, round).map((side, index) => sleep(index * GAP_MS).then(() => measure(side))));
  };
  await now.rig.fillCache();
  const bare = [];
  for (let round = 0; round < TIMED_ROUNDS; round++) {
    if (round % 2 === 0) bare.push(await now.rig.timeBareStart());
    await start(round, async ({ rig, times }) => times.push(await rig.run(activate, TOKENFLOW, rig.call)));
  }
  for (let round = 0; round < PROFILED_ROUNDS; round++) await start(round, profile);
  const loading = sides.map((side) => median(side.loading).toFixed(0));
  console.log(`  loading code: ${loading[0]} ms, and ${loading[1]} ms in the last release`);
  const row = (what, key) =>
    ratioRow({ what, ours: now[key], beside: 'the last release', theirs: released[key], limit: LIMIT });
  return [
    row('from activation to the first token', 'times'),
    { what: `the same for a bare provider (n = ${bare.length})`, figure: spread(bare, 'ms') },
    row(`TokenFlow's processor time in those first ${WINDOW_MS / 1000} s`, 'cpu'),
    await callsRow(now.rig),
  ];
}

async function profile({ rig, cpu, loading }) {
  await rig.run(startProfile);
  const over = sleep(WINDOW_MS);
  await rig.run(activate, TOKENFLOW, rig.call);
  await over;
  const { oursMs, loadingMs } = await rig.run(stopProfile);
  cpu.push(oursMs);
  loading.push(loadingMs);
}

async function callsRow(rig) {
  await rig.reload();
  const { network } = await rig.record(async () => {
    await rig.run(activate, TOKENFLOW, rig.call);
    await sleep(GAP_MS);
  });
  const files = await rig.run(loadedFiles);
  await rig.proveRecorder();
  return noneRow(
    'calls on the way to the first token',
    { 'network calls': network.length },
    `loaded: ${files.join(', ')}`,
  );
}
