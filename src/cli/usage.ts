import { Failure, shown } from './failure.ts';

export interface Usage {
  /** What follows the command's name. */
  readonly operand?: 'KEY' | readonly string[];
  readonly options: readonly string[];
  readonly summary: string;
}

/** The options that take a value, with its name. */
export const VALUES: Readonly<Record<string, string>> = { '--scope': 'S', '--account': 'LABEL', '--env': 'NAME' };
const WHICH_TOKEN = ['--scope', '--account', '--id-token'];

export const COMMANDS: Readonly<Record<string, Usage>> = {
  token: { operand: 'KEY', options: [...WHICH_TOKEN, '--json'], summary: 'Print a fresh token' },
  header: { operand: 'KEY', options: WHICH_TOKEN, summary: 'Print the request headers, for curl -H @-' },
  exec: { operand: 'KEY', options: ['--env', ...WHICH_TOKEN], summary: 'Run a command with the token in a variable' },
  status: { options: ['--json'], summary: 'List the providers, their accounts and their health' },
  login: { operand: 'KEY', options: ['--scope'], summary: 'Sign in' },
  logout: { operand: 'KEY', options: ['--account'], summary: 'Sign out, in the editor too' },
  'setup-git': { options: ['--remove', '--check'], summary: 'Have git get its tokens from TokenFlow' },
  'git-credential': { operand: ['get', 'store', 'erase'], options: [], summary: 'Answer git, as a credential helper' },
  kubectl: {
    operand: 'KEY',
    options: ['--access-token', '--scope', '--account'],
    summary: 'Print an ExecCredential with the ID token',
  },
  relay: { operand: 'KEY', options: [], summary: 'Print the address and the key of the relay' },
  completion: { operand: ['bash', 'zsh', 'fish', 'keys'], options: [], summary: 'Print completions for a shell' },
};

export interface Arguments {
  readonly command: string;
  readonly operand: string;
  /** A flag has no values. */
  readonly options: ReadonlyMap<string, string[]>;
  /** What follows `--`. */
  readonly program: readonly string[];
}

export function synopsis(command: string): string {
  const { operand = [], options = [] } = COMMANDS[command] ?? {};
  const forms = options.map(
    (name) => `[${[name, VALUES[name] ?? []].flat().join(' ')}]${name === '--scope' ? '...' : ''}`,
  );
  const words = [command, [operand].flat().join('|'), ...forms, command === 'exec' ? '-- COMMAND...' : ''];
  return `tokenflow ${words.filter(Boolean).join(' ')}`;
}

/** Throws a usage failure that names what is wrong. */
export function parseArguments([command = '', ...words]: readonly string[]): Arguments {
  const usage = Object.hasOwn(COMMANDS, command) ? COMMANDS[command] : undefined;
  if (!usage) throw new Failure(2, `There is no command${shown(command) || ' like that'}. See "tokenflow --help".`);
  const wrong = (problem: string): Failure => new Failure(2, `${problem}\nUsage: ${synopsis(command)}`);
  const options = new Map<string, string[]>();
  const operands: string[] = [];
  for (let word = words.shift(); word !== undefined && word !== '--'; word = words.shift()) {
    if (!word.startsWith('-')) {
      operands.push(word);
      continue;
    }
    const [name = '', attached] = word.split(/=(.*)/s);
    if (!usage.options.includes(name)) throw wrong(`"${command}" has no option${shown(name) || ' like that'}.`);
    const takesValue = name in VALUES;
    const value = attached ?? (takesValue && !words[0]?.startsWith('--') ? words.shift() : undefined);
    if (takesValue ? !value : value !== undefined) throw wrong(`${name} ${takesValue ? 'needs a' : 'takes no'} value.`);
    if (takesValue && name !== '--scope' && options.has(name)) throw wrong(`${name} can be given only once.`);
    options.set(name, [...(options.get(name) ?? []), ...(value === undefined ? [] : [value])]);
  }
  const [operand = ''] = operands;
  if (usage.operand === 'KEY' && operand === '') throw wrong('Name a provider. "tokenflow status" lists their keys.');
  if (command === 'exec' && !words[0]) throw wrong('Give the command to run after "--".');
  if (operands.length > (usage.operand ? 1 : 0) || (command !== 'exec' && words.length > 0)) {
    throw wrong('There are too many arguments.');
  }
  if (typeof usage.operand === 'object' && !usage.operand.includes(operand)) {
    throw wrong(`Give one of: ${usage.operand.join(', ')}.`);
  }
  return { command, operand, options, program: words };
}
