import { join } from 'node:path';
import { Failure } from './failure.ts';
import { configureGit, isGitConfigured } from './git-config.ts';
import { hasOtherHelper } from './git-helpers.ts';
import type { Arguments } from './usage.ts';
import { askWindow } from './windows.ts';

const LONGEST_INPUT = 65_536;
const INPUT_WAIT_MS = 10_000;

/** git's description of a remote, which ends with the input or with an empty line. */
function readDescription(): Promise<string> {
  return new Promise((resolve, reject) => {
    let text = '';
    const late = new Failure(2, 'No request came on stdin. git-credential is for git to run.');
    const timer = setTimeout(reject, INPUT_WAIT_MS, late);
    const finish = (): void => {
      clearTimeout(timer);
      resolve(text.split(/(?<=^|\n)\r?\n/)[0] ?? '');
    };
    process.stdin.setEncoding('utf8').on('end', finish).on('error', finish);
    process.stdin.on('data', (chunk: string) => {
      text += chunk;
      if (text.length > LONGEST_INPUT) reject(new Failure(2, 'The request is over 64 KiB. Check the input.'));
      else if (/(^|\n)\r?\n/.test(text)) finish();
    });
  });
}

export async function gitCredential(folder: string, operation: string, hasTerminal: boolean): Promise<string> {
  const input = await readDescription();
  if (operation === 'store') return '';
  const answer = await askWindow(folder, { command: operation === 'get' ? 'gitGet' : 'gitErase', input, hasTerminal });
  if (answer === '' || !hasOtherHelper(input)) return answer;
  throw new Failure(
    1,
    'git would hand the token to another credential helper, which could save it. Run "tokenflow setup-git". ' +
      'If this repository has a helper of its own, run "git config --unset-all credential.helper" in it.',
  );
}

/** Resolves to what it has done, in words. */
export async function setupGit(folder: string, { options }: Arguments): Promise<string> {
  const launcher = join(folder, 'bin', 'tokenflow');
  if (options.size > 1) throw new Failure(2, 'Give either --remove or --check.');
  if (options.has('--remove')) return `${configureGit([], launcher)} has no settings of TokenFlow now.`;
  const addresses = (await askWindow(folder, { command: 'gitAddresses' })).split('\n').filter(Boolean);
  if (options.has('--check')) {
    if (isGitConfigured(addresses, launcher)) return 'Your git configuration is up to date.';
    throw new Failure(1, 'Your git configuration does not match the "git" addresses. Run "tokenflow setup-git".');
  }
  const file = configureGit(addresses, launcher);
  if (addresses.length > 0) return `git now gets tokens from TokenFlow for ${addresses.join(', ')}. See ${file}.`;
  throw new Failure(1, 'No provider names a git server. Add "git": ["https://git.example.com"] to its entry first.');
}
