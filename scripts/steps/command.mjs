import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** A failure whose message is all that the person at the terminal needs, so it is printed without a stack. */
export class StepError extends Error {}

/** Runs a program to its end. Its output is shown only if it fails, unless `stdio` is given. */
export async function run(program, args, options = {}) {
  const child = spawn(program, args, { cwd: root, stdio: ['ignore', 'pipe', 'pipe'], ...options });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream?.on('data', (chunk) => (output += chunk));
  const [code, signal] = await once(child, 'close');
  if (code !== 0) throw new StepError(`${output}\n"${[program, ...args].join(' ')}" ended with ${signal ?? code}.`);
  return output;
}

/** Windows starts npm.cmd only through a shell, so the script behind it is preferred where it is known. */
export function npm(args, { node = process.execPath, env, ...options } = {}) {
  const script = process.env.npm_execpath;
  const settings = { ...options, env: { ...environmentFor(node), ...env } };
  if (script?.endsWith('npm-cli.js')) return run(node, [script, ...args], settings);
  return run('npm', args, { ...settings, shell: process.platform === 'win32' });
}

/** The current environment, with the given Node first on the PATH. */
export function environmentFor(node) {
  const name = Object.keys(process.env).find((key) => key.toUpperCase() === 'PATH') ?? 'PATH';
  return { ...process.env, [name]: `${dirname(node)}${delimiter}${process.env[name]}` };
}

/** The binary that the npm package `node` supplies in a folder. */
export function nodeIn(folder) {
  return join(folder, 'node_modules', 'node', 'bin', process.platform === 'win32' ? 'node.exe' : 'node');
}

export function findOnPath(names) {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const suffixes = process.platform === 'win32' ? ['.exe', '.cmd'] : [''];
  return names
    .flatMap((name) => folders.flatMap((folder) => suffixes.map((suffix) => join(folder, name + suffix))))
    .find((path) => existsSync(path));
}

/** Announces a slow step, and shows every ten seconds that it is still going. */
export async function step(title, work) {
  const started = Date.now();
  console.log(`> ${title}`);
  const ticker = setInterval(() => console.log(`  ... ${Math.round((Date.now() - started) / 1000)} s`), 10_000);
  try {
    return await work();
  } finally {
    clearInterval(ticker);
  }
}
