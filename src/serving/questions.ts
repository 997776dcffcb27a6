import { waitAtMost } from '../base/clock.ts';
import type { ProgramServices } from './program-services.ts';

/** A program that runs in the background must not bring a dismissed question back at once. */
const QUIET_AFTER_DISMISSAL_MS = 600_000;

export interface Caller {
  /** A person has just run it, and reads what it prints. */
  readonly isInteractive: boolean;
  /** How long it may wait for an answer. The question stays open after that. */
  readonly patienceMs: number;
  readonly say?: (text: string) => void;
}

export interface Question<T> {
  readonly name: string;
  /** The answer that is remembered, if any. */
  recall(): T | undefined;
  /** Asks the user, and remembers an answer. */
  ask(): Promise<T | undefined>;
}

/** Asks each question once, for all callers who wait for it, in any window. */
export class Questions {
  readonly #services: ProgramServices;
  readonly #open = new Map<string, Promise<void>>();
  readonly #dismissedAtMs = new Map<string, number>();

  constructor(services: ProgramServices) {
    this.#services = services;
  }

  /** `undefined`: dismissed, or not answered in time. */
  async answer<T>(question: Question<T>, caller: Caller): Promise<T | undefined> {
    const { clock } = this.#services;
    const { name } = question;
    const isQuiet = clock.monotonic() - (this.#dismissedAtMs.get(name) ?? -Infinity) < QUIET_AFTER_DISMISSAL_MS;
    if (question.recall() !== undefined || (isQuiet && !caller.isInteractive)) return question.recall();
    const open = this.#open.get(name) ?? this.#ask(question).finally(() => this.#open.delete(name));
    this.#open.set(name, open);
    if (caller.isInteractive) caller.say?.('Waiting for your answer in the editor…');
    await waitAtMost(clock, caller.patienceMs, open);
    return question.recall();
  }

  #ask<T>(question: Question<T>): Promise<void> {
    const { locked, clock } = this.#services;
    return locked(`question-${question.name}`, async () => {
      const answer = question.recall() ?? (await question.ask());
      if (answer === undefined) this.#dismissedAtMs.set(question.name, clock.monotonic());
    });
  }
}
