import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findOnPath } from '../../scripts/steps/command.mjs';
import { eventually } from '../editor/support/eventually.mjs';
import { runProgram } from '../support/programs.mjs';
import { inTurn, SCOPES } from './support/rig.mjs';
import { ratioRow, spread } from './support/table.mjs';

const ROUNDS = 200;
const CALLS = 100;
const HOLD_MS = 4000;

export async function commandLine(rigs) {
  const [rig] = await rigs.only('programs');
  await eventually(() => existsSync(rig.launcher));
  const env = { HOME: rig.editor.home, PATH: process.env.PATH };
  const empty = join(rig.editor.home, 'empty.cjs');
  writeFileSync(empty, '');
  const runtime = await rig.run(() => process.execPath);
  const [ours, theirs] = timesOf(
    [
      [rig.launcher, 'token', 'p0'],
      [runtime, empty],
    ],
    env,
  );
  return [
    ratioRow({
      what: 'warm `tokenflow token`',
      ours,
      beside: 'an empty script on that runtime',
      theirs,
      limit: 1.3,
      digits: 1,
    }),
    await oidcAgentRow(rig, env),
    await expiryRow(rig, env),
  ];
}

function timesOf(commands, env) {
  const sides = commands.map(([file, ...args]) => ({ file, args, times: [] }));
  for (let round = -10; round < ROUNDS; round++) {
    for (const { file, args, times } of inTurn(sides, round)) {
      const startedMs = performance.now();
      const { status, stderr } = spawnSync(file, args, { env });
      if (round >= 0) times.push(performance.now() - startedMs);
      assert.equal(status, 0, String(stderr));
    }
  }
  return sides.map(({ times }) => times);
}

/** A program in C that does the same job, signed in to the same server. */
async function oidcAgentRow({ server }, plainEnv) {
  const what = 'warm `oidc-token` of oidc-agent, for comparison';
  if (!findOnPath(['oidc-agent'])) return { what, figure: 'not measured: oidc-agent is not installed' };
  const { socket, dpid } = JSON.parse(execFileSync('oidc-agent', ['--json'], { env: plainEnv }));
  try {
    // It sends a secret even for a public client.
    const { clientId: client_id, clientSecret: client_secret } = server.clients.post;
    const { refresh_token } = await server.issueTokens('alice', SCOPES.join(' '), { client_id, client_secret });
    const env = { ...plainEnv, OIDC_SOCK: socket, OIDC_REFRESH_TOKEN: refresh_token };
    const client = [`--issuer=${server.issuer}`, `--client-id=${client_id}`, `--client-secret=${client_secret}`];
    const quiet = ['--flow=refresh', '--rt-env', '--prompt=none', '--no-save', '--confirm-yes', '--manual'];
    const setUp = await runProgram('oidc-gen', ['bench', ...client, `--scope=${SCOPES.join(' ')}`, ...quiet], { env });
    assert.equal(setUp.code, 0, setUp.err);
    assert.ok(server.checkAccessToken((await runProgram('oidc-token', ['bench'], { env })).out.trim()).active);
    return { what: `${what} (n = ${ROUNDS})`, figure: spread(timesOf([['oidc-token', 'bench']], env)[0], 'ms', 1) };
  } finally {
    process.kill(Number(dpid));
  }
}

/** The server answers the one refresh only after the token has expired, while the calls are coming in. */
async function expiryRow(rig, env) {
  const { server } = rig;
  server.options.accessTokenSeconds = 2;
  await rig.window.api.executeCommand('tokenflow.reportRejected', rig.call.id, (await rig.session()).accessToken);
  const short = server.requests('refresh').at(-1).reply.access_token;
  const known = server.requests('refresh').length;
  const release = Promise.withResolvers();
  server.options.accessTokenSeconds = 3600;
  server.fault = () => release.promise;
  await eventually(() => !server.checkAccessToken(short).active);
  setTimeout(release.resolve, HOLD_MS);
  // A shell starts them, or this process would be too busy to be the server.
  const script = `${'"$0" token p0 & '.repeat(CALLS)}wait`;
  const { out, err } = await runProgram('sh', ['-c', script, rig.launcher], { env });
  process.stderr.write(err);
  const good = out.split('\n').filter((token) => server.checkAccessToken(token).active).length;
  server.fault = undefined;
  const refreshes = server.requests('refresh').length - known;
  const figure = `${refreshes} refresh, ${good} live tokens`;
  return {
    what: `${CALLS} calls at once across an expiry`,
    figure,
    target: 'one refresh',
    met: refreshes === 1 && good === CALLS,
  };
}
