/** The editor's API as one extension in one window sees it. Arguments and results travel as JSON. */
export class Consumer {
  #connection;

  constructor(connection) {
    this.#connection = connection;
  }

  /** The id of the window's extension host process. */
  get pid() {
    return this.#connection().pid;
  }

  /**
   * Runs `fn({ vscode, context, state, require }, ...args)` inside the extension. It sees none of the test's
   * variables; `state` is an object that lasts until the window reloads.
   */
  evaluate(fn, ...args) {
    return this.#connection().call(fn, args);
  }

  getSession(providerId, scopes, options) {
    const call = ({ vscode }, ...args) => vscode.authentication.getSession(...args);
    return this.evaluate(call, providerId, scopes, options);
  }

  getAccounts(providerId) {
    return this.evaluate(({ vscode }, id) => vscode.authentication.getAccounts(id), providerId);
  }

  executeCommand(command, ...args) {
    return this.evaluate(({ vscode }, ...all) => vscode.commands.executeCommand(...all), command, ...args);
  }

  /** A provider's `onDidChangeSessions` events since the window loaded, as `{ id, at }`. The editor repeats some. */
  sessionEvents(providerId) {
    return this.evaluate(({ state }, id) => state.events.filter((event) => event.id === id), providerId);
  }

  clipboard() {
    return this.evaluate(({ vscode }) => vscode.env.clipboard.readText());
  }
}
