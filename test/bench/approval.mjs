import { SCOPES } from './support/rig.mjs';
import { grouped, median, noneRow, spread } from './support/table.mjs';

const ROUNDS = 10;
const ALLOWANCE_MS = 200;

export async function approval(rigs) {
  const [rig] = await rigs.only('singleAsShipped');
  const intervalMs = rig.server.options.intervalSeconds * 1000;
  const waits = [];
  const gaps = [];
  for (let round = 0; round < ROUNDS; round++) {
    const known = rig.server.requests().length;
    waits.push(await signIn(rig));
    const steps = rig.server.requests().slice(known).filter(({ kind }) => kind === 'device' || kind === 'poll');
    gaps.push(...steps.slice(1).map(({ at }, index) => at - steps[index].at));
  }
  return [
    {
      what: `from approval to session, worst case (n = ${ROUNDS})`,
      figure: spread(waits, 'ms'),
      beside: `poll interval: ${intervalMs} ms`,
      ratio: median(waits) / intervalMs,
      target: `at most ${intervalMs + ALLOWANCE_MS} ms`,
      met: Math.max(...waits) <= intervalMs + ALLOWANCE_MS,
    },
    noneRow(
      `${grouped(gaps.length)} polls of those sign-ins`,
      { early: gaps.filter((gapMs) => gapMs < intervalMs).length },
      `shortest gap: ${Math.min(...gaps)} ms`,
    ),
  ];
}

/** The approval comes just too late for the first poll: after the server has refused it, before the reply leaves. */
async function signIn({ server, window, call, accounts }) {
  let approvedAt;
  const approve = async () => {
    await server.approve(server.requests('device').at(-1).reply.user_code, accounts.at(-1));
    approvedAt = Date.now();
  };
  server.fault = ({ kind }) => kind === 'poll' && approvedAt === undefined && { afterwards: approve };
  const ask = async ({ vscode }, id, scopes) => {
    await vscode.authentication.getSession(id, scopes, { forceNewSession: true });
    return Date.now();
  };
  const sessionAt = window.api.evaluate(ask, call.id, SCOPES);
  await window.ui.answerDialog('Allow');
  const waitMs = (await sessionAt) - approvedAt;
  server.fault = undefined;
  await window.api.executeCommand('notifications.clearAll');
  return waitMs;
}
