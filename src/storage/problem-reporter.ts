import type { Clock } from '../base/clock.ts';
import type { TokenFlowError } from '../base/error.ts';
import type { SharedLists } from './shared-lists.ts';

/** What a problem is about, for its message. */
interface Subject {
  readonly label: string;
}

export interface ReporterServices {
  readonly clock: Clock;
  readonly lists: SharedLists;
  /** Shows a message each time it is called. */
  report(error: TokenFlowError, subject?: Subject): void;
}

/** How long a problem must last. Tools that write in place leave their file broken for a moment. */
const GRACE_MS = 2500;

/** Leaves out the position of a syntax error, which moves with each edit. */
function keyOf({ code, details }: TokenFlowError): string {
  return JSON.stringify([code, details['file'], details['host'], details['user'], details['account']]);
}

interface Telling {
  /** A problem that has been shown is not shown again, even if it goes and comes back. */
  readonly onlyOnce?: boolean;
  /** This window tells of it by itself, and stores nothing. */
  readonly unshared?: boolean;
}

/** What is wrong with one thing now. Each problem that lasts is shown once, in one window, until it has been mended. */
export class ProblemReporter {
  readonly #services: ReporterServices;
  readonly #listName: string;
  readonly #subject: Subject | undefined;
  readonly #timers = new Map<string, () => void>();
  #current: readonly TokenFlowError[] = [];
  #disposed = false;

  constructor(services: ReporterServices, topic: string, subject?: Subject) {
    this.#services = services;
    this.#listName = `told ${topic}`;
    this.#subject = subject;
  }

  get current(): readonly TokenFlowError[] {
    return this.#current;
  }

  set(errors: readonly TokenFlowError[], { onlyOnce = false, unshared = false }: Telling = {}): void {
    if (this.#disposed) return;
    const { clock, lists } = this.#services;
    this.#current = errors;
    // Being offline mends itself, whereas a file that cannot be read or written needs the user.
    const keys = errors.filter((error) => !error.retryable || 'file' in error.details).map(keyOf);
    for (const [key, cancel] of this.#timers) {
      if (keys.includes(key)) continue;
      cancel();
      this.#timers.delete(key);
    }
    for (const key of keys) {
      if (!this.#timers.has(key))
        this.#timers.set(
          key,
          clock.after(GRACE_MS, () => this.#tell(key, unshared)),
        );
    }
    if (!onlyOnce && lists.get(this.#listName).some((key) => !keys.includes(key))) {
      lists.update(this.#listName, (told) => told.filter((key) => keys.includes(key)));
    }
  }

  dispose(): void {
    this.#disposed = true;
    for (const cancel of this.#timers.values()) cancel();
  }

  #tell(key: string, unshared: boolean): void {
    const error = this.#current.find((candidate) => keyOf(candidate) === key);
    const { lists } = this.#services;
    if (!error || lists.get(this.#listName).includes(key)) return;
    if (unshared || lists.update(this.#listName, (told) => (told.includes(key) ? undefined : [...told, key]))) {
      this.#services.report(error, this.#subject);
    }
  }
}
