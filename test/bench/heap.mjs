import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../editor/support/eventually.mjs';
import { heapUsed } from './support/in-host.mjs';
import { grouped, median, megabytes, spread } from './support/table.mjs';

const MARKS = [1000, 10_000];
const READINGS = 5;
const SETTLE_MS = 4000;
/** The heap is the whole extension host's, with the editor's own caches. A leak of 60 bytes a refresh is more. */
const NOISE_MB = 0.5;
const LONGEST_RUN_MS = 600_000;

export async function heap(rigs) {
  const [rig] = await rigs.only('small');
  const readings = [];
  const known = rig.server.counts.refreshesAccepted;
  for (const mark of MARKS) {
    await refreshUntil(rig, known + mark);
    const heaps = [];
    while (heaps.length < READINGS) heaps.push(megabytes((await rig.run(heapUsed)).data));
    readings.push({ heaps, refreshes: grouped(rig.server.counts.refreshesAccepted - known) });
  }
  assert.equal(rig.server.counts.refreshesRejected, 0, 'The server refused a refresh.');

  const [early, late] = readings;
  return [
    {
      what: `extension host's heap, less code, after ${late.refreshes} refreshes (n = ${READINGS})`,
      figure: spread(late.heaps, 'MB', 2),
      beside: `after ${early.refreshes}: ${spread(early.heaps, 'MB', 2)}`,
      ratio: median(late.heaps) / median(early.heaps),
      target: `at most ${NOISE_MB} MB more`,
      met: median(late.heaps) - median(early.heaps) <= NOISE_MB,
    },
  ];
}

/** A 401 report gets each session a token that lasts a second, and then TokenFlow's own schedule does the rest. */
async function refreshUntil({ server, window, keys }, total) {
  const { accessTokenSeconds } = server.options;
  server.options.accessTokenSeconds = 1;
  const tokens = latestTokens(server);
  const report = async ({ vscode }, ids, all) => {
    const { reportRejected } = vscode.extensions.getExtension('tokenflow.tokenflow').exports;
    await Promise.all(ids.flatMap((id) => all.map((token) => reportRejected(id, token))));
  };
  await window.api.evaluate(report, keys.map((key) => `tokenflow-${key}`), tokens);
  await eventually(() => server.requests('refresh').length >= total - tokens.length, LONGEST_RUN_MS);
  server.options.accessTokenSeconds = accessTokenSeconds;
  for (let count; count !== server.requests().length; await sleep(SETTLE_MS)) count = server.requests().length;
}

/** The access tokens that came with a refresh token that has not been used since. */
function latestTokens(server) {
  const used = new Set(server.requests('refresh').map(({ params }) => params.refresh_token));
  const replies = server.requests().flatMap(({ reply }) => (reply?.refresh_token ? reply : []));
  return replies.filter((reply) => !used.has(reply.refresh_token)).map((reply) => reply.access_token);
}
