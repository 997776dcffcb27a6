import {
  closeSync,
  mkdirSync,
  openSync,
  readFileSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { sleep, type Clock } from '../base/clock.ts';
import { systemCode, TokenFlowError } from '../base/error.ts';
import type { Log } from '../base/log.ts';
import { isRunning } from '../base/processes.ts';
import { isBusy, retryBusy } from './file-calls.ts';

const HEARTBEAT_MS = 1000;
const STALE_MS = 10_000;
const POLL_MS = 25;
const SLOW_POLL_MS = 200;
/** A file that is released while we read it fails once. */
const FAILURES_IN_A_ROW = 10;
/** About 4 s. A file that a virus scanner has open is no reason to go on without the lock. */
const BUSY_FAILURES_IN_A_ROW = 40;
const UNLOCKED_SPREAD_MS = 1500;

export interface Lease {
  /** False once another process has taken the lock over, which happens after this one stood still for a while. */
  held(): boolean;
  release(): void;
}

interface Turn {
  readonly number: number;
  readonly free: boolean;
}

/**
 * Locks across processes. A lock is a folder of numbered turns: the highest number holds it, until that file is renamed
 * to `N.free`. Taking a lock, or taking it over, is the exclusive creation of the next number, so only one waiter wins.
 * proper-lockfile removes a stale lock and then makes a new one, which lets two waiters both win, and it judges
 * staleness by the wall clock, which jumps.
 */
export class Locks {
  readonly #root: string;
  readonly #clock: Clock;
  readonly #log: Log;
  readonly #closed = new AbortController();

  constructor(root: string, clock: Clock, log: Log) {
    this.#root = root;
    this.#clock = clock;
    this.#log = log;
  }

  async run<T>(name: string, work: (lease: Lease) => T | Promise<T>): Promise<T> {
    const lease = await this.acquire(name);
    if (!lease) throw new TokenFlowError('cancelled', {});
    try {
      return await work(lease);
    } finally {
      lease.release();
    }
  }

  /** Waits for the lock while it is still wanted, and this window is open. */
  async acquire(name: string, wanted: () => boolean = () => true): Promise<Lease | undefined> {
    const folder = this.#folder(name);
    let lastSign = '';
    let stillMs = 0;
    let failures = 0;
    for (let polls = 0; !this.#closed.signal.aborted && wanted(); polls++) {
      try {
        const turn = currentTurn(folder);
        const sign = turn.free ? undefined : signOfLife(join(folder, String(turn.number)));
        if (sign !== lastSign) stillMs = 0;
        lastSign = sign ?? '';
        const lease = sign === undefined || stillMs >= STALE_MS ? this.#take(folder, turn.number + 1) : undefined;
        if (lease) return lease;
        failures = 0;
      } catch (error) {
        const limit = isBusy(error) ? BUSY_FAILURES_IN_A_ROW : FAILURES_IN_A_ROW;
        if (++failures >= limit) return await this.#goUnlocked(name, error);
      }
      const pauseMs = polls < 20 ? POLL_MS : SLOW_POLL_MS;
      const startMs = this.#clock.monotonic();
      await sleep(this.#clock, pauseMs, this.#closed.signal).catch(() => undefined);
      // Time in which this process stood still too, as in a sleeping laptop, is not held against the holder.
      stillMs += Math.min(this.#clock.monotonic() - startMs, HEARTBEAT_MS);
    }
    return undefined;
  }

  /** Clears away the lock of something that is gone for good. */
  discard(name: string): void {
    this.#quietly(() => rmSync(this.#folder(name), { recursive: true, force: true }));
  }

  dispose(): void {
    this.#closed.abort();
  }

  #folder(name: string): string {
    return join(this.#root, encodeURIComponent(name));
  }

  #take(folder: string, number: number): Lease | undefined {
    const file = join(folder, String(number));
    try {
      closeSync(openSync(file, 'wx', 0o600));
    } catch (error) {
      if (systemCode(error) === 'EEXIST') return undefined;
      throw error;
    }
    const isOurs = (): boolean => {
      const turn = currentTurn(folder);
      return turn.number === number && !turn.free;
    };
    // This number may have come and gone since we looked.
    if (!retryBusy(isOurs)) {
      retryBusy(() => rmSync(file, { force: true }));
      return undefined;
    }
    this.#quietly(() => {
      writeFileSync(file, thisProcess(), { flag: 'r+' });
      const past = readdirSync(folder).filter((name) => parseInt(name, 10) < number);
      for (const name of past) rmSync(join(folder, name), { force: true });
    });
    let beats = 0;
    const touch = (): void => {
      // Only the change matters. Steps of 2 s show on every file system.
      beats += 2;
      this.#quietly(() => utimesSync(file, 1e9, 1e9 + beats));
    };
    const beat = (): void => {
      touch();
      stop = this.#clock.after(HEARTBEAT_MS, beat);
    };
    let stop = this.#clock.after(HEARTBEAT_MS, beat);
    return {
      held: () => {
        // A waiter that was about to give up on us starts counting again.
        touch();
        return this.#quietly(isOurs) ?? true;
      },
      release: () => {
        stop();
        this.#quietly(() => renameSync(file, `${file}.free`));
      },
    };
  }

  /** With no usable disk, working unlocked beats not working. A random wait lets one window go first. */
  async #goUnlocked(name: string, error: unknown): Promise<Lease> {
    this.#log.warn(`Could not take the lock ${name} (${systemCode(error) ?? 'unknown'}); going on without it.`);
    await sleep(this.#clock, Math.random() * UNLOCKED_SPREAD_MS);
    return { held: () => true, release: () => undefined };
  }

  #quietly<T>(step: () => T): T | undefined {
    try {
      return retryBusy(step);
    } catch (error) {
      this.#log.debug(`A lock file could not be updated (${systemCode(error) ?? 'unknown'}).`);
      return undefined;
    }
  }
}

function currentTurn(folder: string): Turn {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const names = readdirSync(folder).filter((name) => /^\d+(\.free)?$/.test(name));
  const number = Math.max(0, ...names.map((name) => parseInt(name, 10)));
  return { number, free: number === 0 || names.includes(`${number}.free`) };
}

/** Something that changes while the holder runs, or `undefined` where its process is known to be gone. */
function signOfLife(file: string): string | undefined {
  return hasEnded(readFileSync(file, 'utf8')) ? undefined : `${file} ${statSync(file).mtimeMs}`;
}

export function thisProcess(): string {
  return `${process.pid}@${hostname()}`;
}

/** Whether the process that gave this as `thisProcess` is known to be gone. */
export function hasEnded(owner: string): boolean {
  const [pid, host] = owner.split('@');
  return host === hostname() && !isRunning(Number(pid));
}
