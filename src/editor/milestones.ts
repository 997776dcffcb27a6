import { commands } from 'vscode';

type Milestone = 'provider' | 'signIn' | 'terminal' | 'git' | 'mcp' | 'extension';

/** Ticks the steps of the walkthrough, each when it has really happened. The editor remembers the ticks. */
export class Milestones {
  readonly #reached = new Set<Milestone>();

  reach(milestone: Milestone): void {
    if (this.#reached.has(milestone)) return;
    this.#reached.add(milestone);
    void commands.executeCommand('setContext', `tokenflow.done.${milestone}`, true);
  }
}
