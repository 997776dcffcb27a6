import { writeSync } from 'node:fs';
import { systemCode } from './failure.ts';

/** Setting up `process.stdout` would take longer than getting the token. */
function write(descriptor: number, text: string): void {
  let bytes = Buffer.from(text);
  while (bytes.length > 0) {
    try {
      bytes = bytes.subarray(writeSync(descriptor, bytes));
    } catch (error) {
      // The reader has seen enough, as `head` does.
      if (systemCode(error) === 'EPIPE') return;
      if (systemCode(error) !== 'EAGAIN') throw error;
    }
  }
}

export function print(result: string): void {
  write(1, result);
}

export function say(message: string): void {
  write(2, `${message}\n`);
}
