// npm test -- [stage ...] [file or folder ...] [--grep pattern]
import { globSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve, sep } from 'node:path';
import { parseArgs } from 'node:util';
import { installBrowser } from './steps/browser.mjs';
import { installCodeServer } from './steps/code-server.mjs';
import { root, run, StepError } from './steps/command.mjs';
import { runMocha, runMochaSideBySide } from './steps/mocha.mjs';
import { requirePrograms } from './steps/system-packages.mjs';
import { buildVsix } from './steps/vsix.mjs';

const checks = { lint: ['eslint/bin/eslint.js', '--max-warnings=0', '.'], types: ['typescript/bin/tsc'] };
const timeoutsMs = { unit: 20_000, integration: 60_000, conformance: 60_000, editor: 180_000 };
/** The integration tests mostly wait, so a few files run at once. */
const INTEGRATION_JOBS = 4;
const stages = [...Object.keys(checks), ...Object.keys(timeoutsMs)];

const { values, positionals } = parseArgs({ allowPositionals: true, options: { grep: { type: 'string' } } });
const plan = stages.map((stage) => ({ stage, files: selectedFiles(stage) })).filter(isSelected);
const unknown = positionals.find(
  (word) => !stages.includes(word) && !plan.some(({ files }) => files.some((file) => isIn(file, word))),
);
if (unknown) throw new StepError(`"${unknown}" is neither a stage (${stages.join(', ')}) nor a path with tests.`);

// The usual temporary folder is a symlink on macOS, and too deep for a socket. On Windows it may have a short 8.3 name.
const temporary = realpathSync.native(process.platform === 'darwin' ? '/tmp' : tmpdir());
Object.assign(process.env, { TMPDIR: temporary, TEMP: temporary, TMP: temporary });

// A first install takes a minute, of which the stages that start no server can make use.
const installing = plan.some(({ stage }) => stage === 'editor') ? installEditor() : Promise.resolve();
const installEnded = installing.catch(() => undefined);

const results = [];
for (const { stage, files } of plan) {
  console.log(`\n== ${stage}`);
  const result = await (stage in checks ? check(stage) : test(stage, files)).catch((error) => {
    return { passed: 0, failed: 1, failures: [error instanceof StepError ? error.message : error.stack] };
  });
  results.push({ stage, ...result });
}

const total = (field) => results.reduce((sum, result) => sum + result[field], 0);
const reasons = results.flatMap((result) => result.reasons ?? []);
const matchedNothing = values.grep !== undefined && total('passed') + total('failed') + reasons.length === 0;
if (matchedNothing) console.error(`No test matches "${values.grep}".`);
const failed = total('failed') + Number(matchedNothing);
// Once more at the end, where they are found in a long log.
for (const failure of results.flatMap((result) => result.failures ?? [])) console.log(`\nFAILED: ${failure}`);
console.log();
for (const result of results) console.log(`${result.stage.padEnd(12)} ${result.failed ? 'FAILED' : 'ok'}`);
if (reasons.length > 0) {
  console.log(`${reasons.length} not applicable on ${process.platform}: ${[...new Set(reasons)].join('; ')}`);
}
console.log(`${total('passed')} passed, ${failed} failed`);
process.exitCode = failed ? 1 : 0;

function isIn(file, path) {
  return (file + sep).startsWith(resolve(path) + sep);
}

function selectedFiles(stage) {
  const files = globSync(`test/${stage}/**/*.test.mjs`, { cwd: root }).map((file) => join(root, file));
  const all = positionals.length === 0 || positionals.includes(stage);
  return files.filter((file) => all || positionals.some((path) => isIn(file, path))).sort();
}

function isSelected({ stage, files }) {
  if (positionals.length > 0) return positionals.includes(stage) || files.length > 0;
  return values.grep === undefined || !(stage in checks);
}

/** A check is no test, so it counts only when it fails. */
async function check(stage) {
  const [tool, ...args] = checks[stage];
  console.log(await run(process.execPath, [join(root, 'node_modules', tool), ...args]));
  return { passed: 0, failed: 0 };
}

async function test(stage, files) {
  if (files.length === 0) throw new StepError(`There are no tests in test/${stage}.`);
  if (stage !== 'unit') await installEnded.then(() => requirePrograms(['git', 'curl'], `The ${stage} stage`));
  // Each process would otherwise strip the types from the source anew.
  const env = stage === 'editor' ? await prepareEditor() : { NODE_COMPILE_CACHE: join(root, '.cache', 'compiled') };
  const options = { timeoutMs: timeoutsMs[stage], grep: values.grep, env };
  if (stage !== 'integration') return runMocha(files, options);
  // Its tokens expire by the real clock, and its processes need both cores.
  const runsAlone = (file) => file.endsWith('stress.test.mjs');
  return runMochaSideBySide(files, { jobs: INTEGRATION_JOBS, runsAlone }, options);
}

async function installEditor() {
  if (process.env.TOKENFLOW_EDITOR === 'desktop') return;
  await installCodeServer();
  await installBrowser();
}

/** Does the slow set-up here, where no test's time limit applies. */
async function prepareEditor() {
  await installing;
  return { TOKENFLOW_VSIX: process.env.TOKENFLOW_VSIX || (await buildVsix()) };
}
