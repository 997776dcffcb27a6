import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../scripts/steps/command.mjs';
import { runProgram } from '../support/programs.mjs';

const suite = join(root, 'node_modules/@modelcontextprotocol/conformance/dist/index.js');
const scenarios = execFileSync(process.execPath, [suite, 'list'], { encoding: 'utf8' }).match(/(?<=- )auth\/\S+/g);
/** They need `private_key_jwt`, and cross-app access. */
const UNSUPPORTED = ['auth/client-credentials-jwt', 'auth/cross-app-access-complete-flow'];
/** The suite passes these whatever made the client stop, so the reason is checked here. */
const REFUSALS = { 'auth/resource-mismatch': /resourceMismatch/, 'auth/scope-retry-limit': /upstreamWantsScopes/ };

describe('the MCP conformance suite, for clients', () => {
  it('has the scenarios that are left out, and the manual lists them', () => {
    const page = readFileSync(join(root, 'docs/mcp-and-relay.md'), 'utf8');
    for (const name of UNSUPPORTED) assert.ok(scenarios.includes(name) && page.includes(`\`${name}\``), name);
  });

  for (const scenario of scenarios.filter((name) => !UNSUPPORTED.includes(name))) {
    it(scenario, async () => {
      // The suite splits the command at its spaces, so it holds no path of this machine.
      const args = [suite, 'client', '--command', 'node test/conformance/client.mjs', '--scenario', scenario];
      const { code, err } = await runProgram(process.execPath, args, { cwd: root });
      assert.equal(code, 0, err);
      assert.match(err, /Passed: ([1-9]\d*)\/\1, 0 failed, 0 warnings/);
      if (scenario in REFUSALS) assert.match(err, REFUSALS[scenario]);
    });
  }
});
