import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../editor/support/eventually.mjs';
import { activate, loadedFiles, startupReport, timerCounts, watchTimers } from './support/in-host.mjs';
import { TOKENFLOW } from './support/rig.mjs';
import { median, noneRow, ratioRow } from './support/table.mjs';

const GITHUB = 'vscode.github-authentication';
const ROUNDS = 31;
const AFTERMATH_MS = 10_000;

export async function activation(rigs) {
  return [
    await dormantRow(...(await rigs.only('empty'))),
    await timeRow(...(await rigs.only('singleAsShipped')), 'one provider signed in', 0.5),
    await timeRow(...(await rigs.only('emptyAsShipped')), 'nothing configured or stored', 0.25),
  ];
}

/** The editor activates both extensions by itself whenever a window loads. */
async function timeRow(rig, state, limit) {
  const times = { [TOKENFLOW]: [], [GITHUB]: [] };
  for (let round = 0; round < ROUNDS; round++) {
    await rig.window.reload();
    for (const [id, samples] of Object.entries(times)) samples.push(await eventually(() => reportedTimes(rig, id)));
    await rig.window.api.executeCommand('workbench.action.closeAllEditors');
  }
  for (const [id, samples] of Object.entries(times)) {
    const [load, call, finish] = ['load', 'call', 'finish'].map((part) => median(samples.map((each) => each[part])));
    console.log(`  ${id}: load code ${load} ms, call activate ${call} ms, finish activate ${finish} ms`);
  }
  const [ours, theirs] = Object.values(times).map((all) => all.map(({ load, call, finish }) => load + call + finish));
  return ratioRow({ what: `activation, ${state}`, ours, beside: 'the built-in GitHub provider', theirs, limit });
}

async function dormantRow(rig) {
  await rig.reload();
  await rig.run(watchTimers);
  await rig.run(activate, TOKENFLOW);
  assert.deepEqual(await rig.window.api.getAccounts('tokenflow-github'), []);
  await sleep(AFTERMATH_MS);
  const files = await rig.run(loadedFiles);
  const { set } = await rig.run(timerCounts);
  assert.ok(files.includes('extension.cjs'), "TokenFlow's own file is not among the scripts.");
  return noneRow(`${AFTERMATH_MS / 1000} s from activation, with nothing configured or stored`, {
    'more files loaded': files.length - 1,
    timers: set,
  });
}

/** An extension's row in the editor's table "Extension Activation Stats". */
async function reportedTimes(rig, id) {
  const rows = (await rig.run(startupReport)).split('\n').map((line) => line.split('|').map((cell) => cell.trim()));
  const head = rows.find((cells) => cells.includes('Load Code'));
  const row = rows.find((cells) => cells[1] === id);
  const cell = (title) => Number(row[head.indexOf(title)]);
  return row && { load: cell('Load Code'), call: cell('Call Activate'), finish: cell('Finish Activate') };
}
