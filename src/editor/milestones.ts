import { commands } from 'vscode';
import type { Clock } from '../base/clock.ts';

/** The ids of the walkthrough's steps. */
type Milestone = 'add' | 'signIn' | 'terminal' | 'git' | 'mcp' | 'extension';

/** The editor's work on a tick must not come before a caller's token. */
const DELAY_MS = 500;

/** The steps' own events are the second choice: the editor misses one that comes before any walkthrough was opened. */
async function tick(milestone: Milestone): Promise<void> {
  try {
    await commands.executeCommand('welcome.markStepComplete', `tokenflow.tokenflow#getStarted#${milestone}`);
  } catch {
    await commands.executeCommand('setContext', `tokenflow.done.${milestone}`, true);
  }
}

/** Ticks the steps of the walkthrough, each when it has really happened. The editor remembers the ticks. */
export class Milestones {
  readonly #clock: Clock;
  readonly #reached = new Set<Milestone>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  reach(milestone: Milestone): void {
    if (this.#reached.has(milestone)) return;
    this.#reached.add(milestone);
    // It fails only in a window that is closing.
    this.#clock.afterAbout(DELAY_MS, () => void tick(milestone).catch(() => undefined));
  }
}
