// The `tokenflow` command. The launcher gives it the extension's storage folder before the user's arguments.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isatty } from 'node:tty';
import type { Request } from '../serving/command-line/wire.ts';
import { completions } from './completions.ts';
import { Failure, systemCode } from './failure.ts';
import { help } from './help.ts';
import { print, say } from './print.ts';
import { parseArguments, type Arguments } from './usage.ts';
import { askWindow } from './windows.ts';

const [, script = '', folder = '', ...words] = process.argv;
const hasTerminal = isatty(2);

function version(): string {
  const manifest = readFileSync(join(dirname(script), '..', 'package.json'), 'utf8');
  return `tokenflow ${/"version":\s*"([^"]+)"/.exec(manifest)?.[1] ?? ''}\n`;
}

function ask(
  command: Request['command'],
  { operand: key, options }: Arguments,
  more?: Partial<Request>,
): Promise<string> {
  const which = { key, scopes: options.get('--scope'), account: options.get('--account')?.[0] };
  const form = { idToken: options.has('--id-token'), json: options.has('--json') };
  return askWindow(folder, { command, ...which, ...form, hasTerminal, ...more });
}

async function runWithToken(parsed: Arguments): Promise<never> {
  const [name = 'TOKENFLOW_TOKEN'] = parsed.options.get('--env') ?? [];
  if (!/^[A-Za-z_]\w*$/.test(name)) throw new Failure(2, '--env takes the name of a variable, such as ACME_API_KEY.');
  const token = (await ask('token', parsed)).trimEnd();
  const { exec } = await import('./exec.ts');
  process.exit(await exec(parsed.program, { [name]: token }, hasTerminal));
}

/** Resolves to what goes to stdout. What starts other programs is loaded only when it is needed. */
async function run(): Promise<string> {
  const own = words.includes('--') ? words.slice(0, words.indexOf('--')) : words;
  if (own[0] === 'help' || own.includes('--help') || own.includes('-h')) return help();
  if (own[0] === '--version') return version();
  if (own.length === 0) throw new Failure(2, `Give a command.\n\n${help().trimEnd()}`);
  const parsed = parseArguments(words);
  const { command, operand, options } = parsed;
  switch (command) {
    case 'token':
    case 'header':
    case 'status':
    case 'login':
    case 'logout':
    case 'relay':
      return ask(command, parsed);
    case 'kubectl':
      return ask(command, parsed, { idToken: !options.has('--access-token'), input: process.env.KUBERNETES_EXEC_INFO });
    case 'exec':
      return runWithToken(parsed);
    case 'git-credential':
      return (await import('./git.ts')).gitCredential(folder, operand, hasTerminal);
    case 'setup-git':
      say(await (await import('./git.ts')).setupGit(folder, parsed));
      return '';
    default:
      return operand === 'keys' ? ask('keys', parsed) : completions(operand);
  }
}

run()
  .then(print)
  .then(
    () => process.exit(0),
    (error: unknown) => {
      say(`tokenflow: ${error instanceof Failure ? error.message : `Something went wrong (${systemCode(error)}).`}`);
      process.exit(error instanceof Failure ? error.exit : 1);
    },
  );
