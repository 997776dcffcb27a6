import { timeSessions } from './support/in-host.mjs';
import { grouped, noneRow, ratioRow } from './support/table.mjs';

const WARM_UP = 100;
const ROUNDS = 600;
const RECORDED = 300;

export async function warm(rigs) {
  const [rig] = await rigs.only('small');
  const calls = [rig.call, await rig.idleCall()];
  await rig.run(timeSessions, calls, WARM_UP);
  const [ours, theirs] = await rig.run(timeSessions, calls, ROUNDS);

  const { storage, disk, network } = await rig.record(() => rig.run(timeSessions, [rig.call], RECORDED));
  await rig.proveRecorder();
  const background = disk.filter(({ byTimer }) => byTimer).length;
  const beside = 'a provider that does nothing';
  return [
    ratioRow({ what: 'warm `getSession`', ours, beside, theirs, limit: 1.05, digits: 2 }),
    noneRow(
      `calls made by ${grouped(RECORDED)} warm \`getSession\``,
      { storage: storage.length, disk: disk.length - background, network: network.length },
      `disk calls of timers meanwhile: ${background}`,
    ),
  ];
}
