import { globSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { Consumer } from './consumer.mjs';
import { eventually } from './eventually.mjs';
import { saveScreenshot } from './hooks.mjs';
import { Workbench } from './workbench.mjs';

const loadTimeoutMs = 90_000;

/** One editor window, with an extension host of its own: `ui` is its workbench, and `api` its first consumer. */
export class EditorWindow {
  #bridge;
  #consumers;

  constructor({ page, folder, bridge, consumers }) {
    this.#bridge = bridge;
    this.#consumers = consumers;
    this.page = page;
    /** The workspace folder, whose name tells the windows apart. */
    this.folder = folder;
    this.name = basename(folder);
    this.ui = new Workbench(page);
    this.api = this.consumer(consumers[0]);
  }

  consumer(name) {
    return new Consumer(() => {
      const connection = this.#bridge.find(this.name, name);
      if (!connection) throw new Error(`The extension "${name}" is not running in ${this.name}.`);
      return connection;
    });
  }

  get isRunning() {
    return !this.page.isClosed() && this.#bridge.find(this.name, this.#consumers[0]) !== undefined;
  }

  async ready(formerPid) {
    await eventually(() => this.#consumers.every((name) => this.consumer(name).pid !== formerPid), loadTimeoutMs);
    await this.page.locator('.monaco-workbench .statusbar').waitFor();
    await this.ui.watchToasts();
  }

  /** Has a consumer ask for the session of an account that is signed in, consents, and returns the session. */
  async allowAccess(providerId, scopes, account, consumer = this.api) {
    const session = consumer.getSession(providerId, scopes, { createIfNone: true, clearSessionPreference: true });
    await this.ui.answerDialog('Allow');
    await this.ui.pick(account);
    return session;
  }

  /**
   * Reloads the window; or waits while `trigger`, such as a click on a Reload button, does. The editor's command saves
   * its state first. The browser's own reload loses the last moments of it, such as a consent that was just given.
   */
  async reload(trigger = () => this.ui.runCommand('Developer: Reload Window')) {
    const formerPid = this.#bridge.find(this.name, this.#consumers[0])?.pid;
    await trigger();
    await this.ready(formerPid);
  }

  /** Also waits until the editor will show toasts again: it drops those that come too quickly. */
  async clearNotifications() {
    await this.api.executeCommand('notifications.clearAll');
    await this.ui.roomForToasts();
  }

  /** Closes the window, and waits until its extension host has ended. */
  async close() {
    // Leaving the page tells the server; a tab that only vanishes is kept for hours, in case it reconnects.
    await this.page.goto('about:blank');
    await eventually(() => !this.#bridge.find(this.name, this.#consumers[0]));
    await this.page.close();
  }

  /** TokenFlow's log output channel in this window, since it was last loaded. */
  async log() {
    const hostLogs = dirname(await this.api.evaluate(({ context }) => context.logUri.fsPath));
    const files = globSync('tokenflow.tokenflow/*.log', { cwd: hostLogs });
    if (files.length === 0) throw new Error(`TokenFlow has no log in ${this.name}.`);
    return (await Promise.all(files.map((file) => readFile(join(hostLogs, file), 'utf8')))).join('');
  }

  /** Saves .cache/screenshots/<name>.png, and returns its path. */
  async screenshot(name) {
    return saveScreenshot(name, await this.page.screenshot());
  }
}
