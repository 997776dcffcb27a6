import assert from 'node:assert/strict';
import { globSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { activate, timerCounts, watchTimers } from './support/in-host.mjs';
import { TOKENFLOW } from './support/rig.mjs';
import { noneRow } from './support/table.mjs';

/** Writes are followed by a few looks at the folder. */
const SETTLE_MS = 4000;
/** Longer than the longest timer that repeats, which is 30 s. */
const IDLE_MS = 32_000;
const READS = /^(get|keys|(l?stat|access|exists|read(dir|File|link)?|realpath|watch)(Sync)?)$/;

export async function idle(rigs) {
  const [rig] = await rigs.only('linked');
  await rig.reload();
  await rig.run(watchTimers);
  await rig.run(activate, TOKENFLOW, rig.call);
  await rig.proveRecorder();
  await sleep(SETTLE_MS);
  const known = rig.server.requests().length;
  const logs = await rig.run(({ context }) => context.logUri.fsPath);
  const folders = [rig.editor.globalStorage, join(dirname(logs), 'tokenflow.tokenflow')];
  const before = stamps(folders);
  const start = await rig.run(timerCounts);
  const { storage, disk, network } = await rig.record(() => sleep(IDLE_MS));
  const end = await rig.run(timerCounts);
  const changed = stamps(folders).symmetricDifference(before);

  const calls = [...storage, ...disk];
  const reads = calls.filter(({ name }) => READS.test(name));
  const counts = {
    requests: Math.max(network.length, rig.server.requests().length - known),
    writes: calls.length - reads.length,
    'changes to files': changed.size,
  };
  const names = [...new Set(reads.map(({ name }) => `\`${name}\``))].join(', ');
  const fired = end.fired - start.fired;
  const seconds = Math.ceil((end.atMs - start.atMs) / 1000);
  assert.ok(end.set > 0, 'No timer of TokenFlow was seen.');
  return [
    noneRow(
      `idle for ${IDLE_MS / 1000} s, signed in, with Copilot's files linked`,
      counts,
      `reads: ${reads.length} (${names})`,
    ),
    { what: 'timers in that time', figure: String(fired), target: 'at most one a second', met: fired <= seconds },
  ];
}

function stamps(folders) {
  const paths = folders.flatMap((folder) => [folder, ...globSync(join(folder, '**'))]);
  return new Set(paths.map((path) => `${path} ${statSync(path).mtimeMs}`));
}
