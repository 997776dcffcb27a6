import { readdirSync, readFileSync, statSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import type { ExitCode, Request, WindowEntry } from '../serving/command-line/wire.ts';
import { Failure } from './failure.ts';
import { say } from './print.ts';

/** A window that is at work says so every second. */
const SILENCE_LIMIT_MS = 8000;
/** After this, the next window is asked too. */
const HEAD_START_MS = 500;
const MOST_TRIES = 3;
const FAILURES: readonly ExitCode[] = [1, 2, 3, 4, 5];

function field(value: unknown, name: string): unknown {
  return typeof value === 'object' && value !== null ? Reflect.get(value, name) : undefined;
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The one that last had the focus comes first, since the user will see its questions. */
function openWindows(storageFolder: string): WindowEntry[] {
  const folder = join(storageFolder, 'windows');
  const read = (name: string): (WindowEntry & { focusedAt: number })[] => {
    try {
      const entry = parse(readFileSync(join(folder, name), 'utf8'));
      const [address, secret, proof] = ['address', 'secret', 'proof'].map((key) => field(entry, key));
      if (typeof address !== 'string' || typeof secret !== 'string' || typeof proof !== 'string') return [];
      return [{ address, secret, proof, focusedAt: statSync(join(folder, name)).mtimeMs }];
    } catch {
      return [];
    }
  };
  try {
    return readdirSync(folder)
      .flatMap(read)
      .sort((a, b) => b.focusedAt - a.focusedAt);
  } catch {
    return [];
  }
}

/** A connection to one window. */
class Line {
  readonly #socket: Socket;
  #received = '';
  #wake: (() => void) | undefined;
  isSilent = false;

  constructor(address: string) {
    const wake = (): void => this.#wake?.();
    this.#socket = connect(address).on('error', wake).on('close', wake).setTimeout(SILENCE_LIMIT_MS);
    this.#socket.setEncoding('utf8').on('data', (chunk: string) => {
      this.#received += chunk;
      wake();
    });
    this.#socket.on('timeout', () => {
      this.isSilent = true;
      this.close();
    });
  }

  send(value: Request | string): void {
    this.#socket.write(`${JSON.stringify(value)}\n`);
  }

  /** `undefined`: the window has gone. */
  async next(): Promise<unknown> {
    while (!this.#received.includes('\n')) {
      if (this.#socket.destroyed) return undefined;
      await new Promise<void>((wake) => (this.#wake = wake));
    }
    const [line = '', rest = ''] = this.#received.split(/\n(.*)/s);
    this.#received = rest;
    return parse(line);
  }

  close(): void {
    this.#socket.destroy();
  }
}

/** A frozen window takes a connection and never answers, so it must not hold up the others. */
async function firstToAnswer(windows: readonly WindowEntry[], lines: Line[]): Promise<Line | undefined> {
  const greetings: Promise<Line>[] = [];
  const anyOfThem = (): Promise<Line | undefined> => Promise.any(greetings).catch(() => undefined);
  for (const [index, { address, secret, proof }] of windows.entries()) {
    const line = new Line(address);
    lines.push(line);
    line.send(secret);
    greetings.push(line.next().then((answer) => (answer === proof ? line : Promise.reject(new Error('No window.')))));
    if (index === windows.length - 1) break;
    const headStart = new Promise<undefined>((over) => setTimeout(over, HEAD_START_MS, undefined));
    const first = await Promise.race([anyOfThem(), headStart]);
    if (first) return first;
  }
  return anyOfThem();
}

/** What to print, or `undefined` where the window has gone. */
async function resultFrom(line: Line): Promise<string | undefined> {
  for (let reply = await line.next(); reply !== undefined; reply = await line.next()) {
    const [message, out, exit] = ['say', 'out', 'exit'].map((name) => field(reply, name));
    if (exit === 0) return typeof out === 'string' ? out : '';
    if (exit !== undefined) throw new Failure(FAILURES.find((code) => code === exit) ?? 1, String(message));
    if (typeof message === 'string') say(message);
  }
  return undefined;
}

/** Has a window answer the request, and another if that one closes meanwhile. Throws where it fails. */
export async function askWindow(storageFolder: string, request: Request): Promise<string> {
  const lines: Line[] = [];
  try {
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      const line = await firstToAnswer(openWindows(storageFolder), lines);
      if (!line) break;
      line.send(request);
      const result = await resultFrom(line);
      if (result !== undefined) return result;
    }
  } finally {
    for (const line of lines) line.close();
  }
  if (lines.some(({ isSilent }) => isSilent)) throw new Failure(5, 'The editor does not answer. Reload its window.');
  throw new Failure(5, 'No editor window with TokenFlow is open. Open one, and try again.');
}
