import { spawn } from 'node:child_process';
import { constants } from 'node:os';
import { Failure, systemCode } from './failure.ts';

/** The caller's own, with the launcher's changes undone. */
function callersEnvironment(): NodeJS.ProcessEnv {
  const { TOKENFLOW_NODE_OPTIONS: nodeOptions, ...env } = process.env;
  return { ...env, ELECTRON_RUN_AS_NODE: undefined, NODE_OPTIONS: nodeOptions === '' ? undefined : nodeOptions };
}

/** Runs a program with more variables, and resolves to the exit code that a shell would report for it. */
export function exec([name = '', ...args]: readonly string[], env: object, hasTerminal: boolean): Promise<number> {
  // These come first, or an early signal would end this process and leave the program running.
  for (const signal of ['SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGHUP'] as const) {
    // A terminal sends these two to the program itself.
    const isFromKeys = hasTerminal && (signal === 'SIGINT' || signal === 'SIGQUIT');
    process.on(signal, () => isFromKeys || child.kill(signal));
  }
  const child = spawn(name, args, { stdio: 'inherit', env: { ...callersEnvironment(), ...env } });
  return new Promise((resolve, reject) => {
    child.on('error', (error) => reject(new Failure(1, `Could not run "${name}" (${systemCode(error)}).`)));
    child.on('exit', (code, signal) => resolve(signal ? 128 + constants.signals[signal] : (code ?? 1)));
  });
}
