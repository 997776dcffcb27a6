import { cpus, loadavg, totalmem, type } from 'node:os';
import { activation } from '../test/bench/activation.mjs';
import { approval } from '../test/bench/approval.mjs';
import { commandLine } from '../test/bench/command-line.mjs';
import { firstToken } from '../test/bench/first-token.mjs';
import { heap } from '../test/bench/heap.mjs';
import { idle } from '../test/bench/idle.mjs';
import { relay } from '../test/bench/relay.mjs';
import { scale } from '../test/bench/scale.mjs';
import { Rigs } from '../test/bench/support/rig.mjs';
import { formatTable } from '../test/bench/support/table.mjs';
import { warm } from '../test/bench/warm.mjs';
import { step, StepError } from './steps/command.mjs';

// Sections that use the same editor are neighbours, because an editor that is not needed is closed.
const sections = {
  'command-line': commandLine,
  relay,
  idle,
  'first-token': firstToken,
  activation,
  approval,
  warm,
  scale,
  heap,
};

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !Object.hasOwn(sections, name));
if (unknown !== undefined) {
  throw new StepError(`There is no section "${unknown}". Use any of: ${Object.keys(sections).join(', ')}.`);
}

const [loadBefore] = loadavg();
const startedMs = performance.now();
const rigs = new Rigs();
const rows = [];
try {
  for (const [name, section] of Object.entries(sections)) {
    if (asked.length > 0 && !asked.includes(name)) continue;
    try {
      const measured = await step(`Measuring: ${name}`, () => section(rigs));
      for (const { what, figure, beside = '' } of measured) console.log(`  ${what}: ${figure}  ${beside}`);
      rows.push(...measured);
    } catch (error) {
      console.error(`The section "${name}" failed:`, error);
      process.exitCode = 1;
      await rigs.close();
    }
  }
} finally {
  await rigs.close();
}

if (rows.length > 0) {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const machine = `${cpus().length} cores of ${cpus()[0].model.trim()}, ${memory}, ${type()}`;
  const seconds = Math.round((performance.now() - startedMs) / 1000);
  console.log(`\n${formatTable(rows)}\n`);
  console.log(`Editor: ${rigs.editorVersion}.\nMachine: ${machine}.`);
  console.log(`The load average was ${loadBefore.toFixed(1)} before the run, which took ${seconds} s.`);
}
