import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../editor/support/eventually.mjs';
import { activate, loadedFiles, startupReport } from './support/in-host.mjs';
import { TOKENFLOW } from './support/rig.mjs';
import { median, noneRow, ratioRow } from './support/table.mjs';

const GITHUB = 'vscode.github-authentication';
const ROUNDS = 9;
const AFTERMATH_MS = 2000;

export async function activation(rigs) {
  return [await timeRow(...(await rigs.only('single'))), await callsRow(...(await rigs.only('small')))];
}

/** The editor activates both extensions by itself whenever a window loads. */
async function timeRow(rig) {
  const times = { [TOKENFLOW]: [], [GITHUB]: [] };
  for (let round = 0; round < ROUNDS; round++) {
    await rig.reload();
    for (const [id, samples] of Object.entries(times)) samples.push(await eventually(() => reportedTimes(rig, id)));
    await rig.window.api.executeCommand('workbench.action.closeAllEditors');
  }
  for (const [id, samples] of Object.entries(times)) {
    const [load, call, finish] = ['load', 'call', 'finish'].map((part) => median(samples.map((each) => each[part])));
    console.log(`  ${id}: load code ${load} ms, call activate ${call} ms, finish activate ${finish} ms`);
  }
  const [ours, theirs] = Object.values(times).map((all) => all.map(({ load, call, finish }) => load + call + finish));
  const beside = 'the built-in GitHub provider';
  return ratioRow({ what: 'activation, code loading included', ours, beside, theirs, limit: 0.5 });
}

async function callsRow(rig) {
  await rig.reload();
  const { network } = await rig.record(async () => {
    await rig.run(activate, TOKENFLOW, rig.call);
    await sleep(AFTERMATH_MS);
  });
  const files = await rig.run(loadedFiles);
  assert.ok(files.length > 0, "None of TokenFlow's files is in the module cache.");
  await rig.proveRecorder();
  return noneRow(`activation, the first session and the next ${AFTERMATH_MS / 1000} s`, {
    'network calls': network.length,
    'loads of undici': files.filter((name) => name.includes('undici')).length,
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
