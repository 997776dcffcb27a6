import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { launcherFolder } from '../../serving/command-line/launcher.ts';
import type { Terminals } from './terminals.ts';

const LIMIT_MS = 20_000;

export function launcherOf({ installation }: Terminals): string {
  return join(launcherFolder(installation), installation.platform === 'win32' ? 'tokenflow.cmd' : 'tokenflow');
}

/** Runs the `tokenflow` command as a terminal would. `said` is what it wrote to stderr. */
export async function runCommandLine(
  terminals: Terminals,
  ...args: string[]
): Promise<{ worked: boolean; said: string }> {
  await terminals.require();
  // Only a shell can start a batch file. The arguments are our own constants.
  const shell = terminals.installation.platform === 'win32';
  const file = shell ? `"${launcherOf(terminals)}"` : launcherOf(terminals);
  return new Promise((resolve) => {
    execFile(file, args, { shell, timeout: LIMIT_MS, windowsHide: true }, (error, _stdout, stderr) => {
      resolve({ worked: !error, said: stderr.replace(/^tokenflow: /, '').trim() || String(error?.code ?? '') });
    });
  });
}
