import type { ExitCode } from '../serving/command-line/wire.ts';

/** Ends the command with a message on stderr, and nothing on stdout. */
export class Failure extends Error {
  readonly exit: ExitCode;

  constructor(exit: ExitCode, message: string) {
    super(message);
    this.exit = exit;
  }
}

export function systemCode(error: unknown): string {
  return error instanceof Error ? String('code' in error ? error.code : error.name) : 'Error';
}

/** An argument may be a token that was put in the wrong place, so only a short word is repeated. */
export function shown(argument: string): string {
  return /^-{0,2}[a-z][a-z-]{0,23}$/i.test(argument) ? ` "${argument}"` : '';
}
