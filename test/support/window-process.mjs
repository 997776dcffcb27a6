import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { until } from './window.mjs';

/** Where in a refresh a window can be killed or frozen, in the order in which it gets there. */
export const POINTS = ['locked', 'sending', 'replied', 'drafted', 'written', 'releasing', 'anyFileCall'];

/** A window of a profile in a real process, for the provider `acme`. `reports` is all that it has said. */
export class WindowProcess {
  reports = [];
  #child;
  #closed;

  constructor({ folder, settings, secrets }) {
    const script = new URL('window-child.mjs', import.meta.url);
    this.#child = fork(script, { execArgv: [], stdio: ['ignore', 'pipe', 'inherit', 'ipc'] });
    this.#closed = once(this.#child, 'close');
    createInterface({ input: this.#child.stdout }).on('line', (line) => this.reports.push(JSON.parse(line)));
    this.#child.send({ folder, settings, data: Object.fromEntries(secrets.data) });
  }

  said(type) {
    return this.reports.filter((report) => report.type === type);
  }

  async ready() {
    await until(() => this.said('ready').length > 0, 60_000);
    return this;
  }

  consume(accountIds) {
    this.#child.send({ consume: accountIds });
  }

  /** Has the process send itself the signal once it has passed the point `skip` times, and resolves when it has. */
  strike(signal, point, skip = 0) {
    const earlier = this.said('struck').length;
    this.#child.send({ blow: { signal, point, skip } });
    return until(() => this.said('struck')[earlier], 60_000);
  }

  thaw() {
    this.#child.kill('SIGCONT');
  }

  /** As the editor closes a window. */
  async close() {
    this.#child.send({ close: true });
    await this.#closed;
  }

  async kill() {
    this.#child.kill('SIGKILL');
    await this.#closed;
  }
}
