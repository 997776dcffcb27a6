import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { root, run } from './command.mjs';

/**
 * Runs test files in one process of Mocha, and returns `{ passed, failed, reasons, failures }`. `reasons` has an item
 * for each test that cannot apply here, and `failures` a few lines for each that failed. With `isBuffered`, the output
 * comes all at the end, so that it is not mixed with that of other runs.
 */
export async function runMocha(files, { timeoutMs, grep, env, isBuffered = false }) {
  const folder = await mkdtemp(join(tmpdir(), 'tokenflow-counts-'));
  const countsFile = join(folder, 'counts.json');
  const args = ['--reporter', './scripts/steps/counting-reporter.cjs', '--timeout', String(timeoutMs), '--forbid-only'];
  args.push(...(grep === undefined ? ['--fail-zero'] : ['--grep', grep]), ...files);
  const options = {
    env: { ...process.env, ...env, TOKENFLOW_COUNTS: countsFile },
    ...(!isBuffered && { stdio: 'inherit' }),
  };
  const { succeeded, output } = await run(
    process.execPath,
    [join(root, 'node_modules/mocha/bin/mocha.js'), ...args],
    options,
  ).then(
    (text) => ({ succeeded: true, output: text }),
    (error) => ({ succeeded: false, output: error.message }),
  );
  if (isBuffered) console.log(output.trimEnd());
  const counts = JSON.parse(await readFile(countsFile, 'utf8').catch(() => '{}'));
  await rm(folder, { recursive: true, force: true });

  const { passes = 0, pending = 0, reasons = [], failed = [], end } = counts;
  const where = files.length === 1 ? relative(root, files[0]) : 'The tests';
  const skipped = pending - reasons.length;
  const failures = [...failed, ...Array(skipped).fill(`${where}: a test was skipped, which counts as failed.`)];
  if (failures.length === 0 && !(succeeded && end))
    failures.push(`${where} ended early, or with an error:\n${output.slice(-1500)}`);
  return { passed: passes, failed: failures.length, reasons, failures };
}

/** Gives each file a process of its own, and keeps `jobs` of them going. Those that must run alone come last. */
export async function runMochaSideBySide(files, { jobs, runsAlone }, options) {
  const queue = files.filter((file) => !runsAlone(file));
  const results = [];
  const work = async () => {
    while (queue.length > 0) results.push(await runMocha([queue.shift()], { ...options, isBuffered: true }));
  };
  await Promise.all(Array.from({ length: jobs }, work));
  for (const file of files.filter(runsAlone)) results.push(await runMocha([file], options));
  const sum = (field) => results.reduce((total, result) => total + result[field], 0);
  const all = (field) => results.flatMap((result) => result[field]);
  return { passed: sum('passed'), failed: sum('failed'), reasons: all('reasons'), failures: all('failures') };
}
