import { setTimeout as sleep } from 'node:timers/promises';
import { activate, cpuMs, loadedFiles } from './support/in-host.mjs';
import { inTurn, TOKENFLOW } from './support/rig.mjs';
import { noneRow, ratioRow } from './support/table.mjs';

const ROUNDS = 11;
const WINDOW_MS = 10_000;
/** Keeps one editor's start-up off the processor during the other's. */
const GAP_MS = 1500;
const LIMIT = 0.7;

export async function firstToken(rigs) {
  const both = await rigs.only('single', 'singleReleased');
  const sides = both.map((rig) => ({ rig, times: [], cpu: [] }));
  for (let round = 0; round < ROUNDS; round++) {
    await Promise.all(both.map((rig) => rig.reload()));
    await Promise.all(inTurn(sides, round).map((side, index) => sleep(index * GAP_MS).then(() => measure(side))));
  }
  const [now, released] = sides;
  const row = (what, key) =>
    ratioRow({ what, ours: now[key], beside: 'the last release', theirs: released[key], limit: LIMIT });
  return [
    row('from activation to the first token', 'times'),
    row(`the extension host's processor time in those first ${WINDOW_MS / 1000} s`, 'cpu'),
    await callsRow(now.rig),
  ];
}

async function measure({ rig, times, cpu }) {
  const before = await rig.run(cpuMs);
  const over = sleep(WINDOW_MS);
  times.push(await rig.run(activate, TOKENFLOW, rig.call));
  await over;
  cpu.push((await rig.run(cpuMs)) - before);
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
