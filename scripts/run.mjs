// Runs scripts/<name>.mjs under the Node that the project pins. This file alone must also work on Node 20.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { environmentFor, nodeIn, npm, root, step } from './steps/command.mjs';
import './steps/report-errors.mjs';

const [name, ...args] = process.argv.slice(2);
const node = nodeIn(root);

if (!isInstalled()) await step('Installing dependencies (npm ci)', () => npm(['ci', '--include=dev']));

const script = [`--import=${new URL('steps/report-errors.mjs', import.meta.url)}`, join('scripts', `${name}.mjs`)];
const child = spawn(node, [...script, ...args], { cwd: root, stdio: 'inherit', env: environmentFor(node) });
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal));
const [code, signal] = await once(child, 'exit');
process.exitCode = code ?? 128 + constants.signals[signal];

/** npm writes its own record last, so an interrupted install has none. */
function isInstalled() {
  const record = 'node_modules/.package-lock.json';
  if (!existsSync(node) || !existsSync(join(root, record))) return false;
  const packagesIn = (file) => JSON.parse(readFileSync(join(root, file), 'utf8')).packages;
  const installed = packagesIn(record);
  return Object.entries(packagesIn('package-lock.json')).every(
    ([path, wanted]) => path === '' || wanted.optional || installed[path]?.version === wanted.version,
  );
}
