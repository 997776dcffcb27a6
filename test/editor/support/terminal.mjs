import { readFile } from 'node:fs/promises';
import { eventually } from './eventually.mjs';

/** With these, a terminal's text can be read from the page, and no dialog interrupts. */
export const terminalSettings = {
  'remote.autoForwardPorts': false,
  'terminal.integrated.gpuAcceleration': 'off',
  'terminal.integrated.defaultProfile.linux': 'bash',
  'terminal.integrated.enablePersistentSessions': false,
  'terminal.integrated.initialHint': false,
};

/** The active integrated terminal of a window. */
export class Terminal {
  #window;
  #runs = 0;

  constructor(window) {
    this.#window = window;
  }

  static async open(window) {
    await window.page.bringToFront();
    await window.api.evaluate(({ vscode }) => vscode.window.createTerminal().show());
    await eventually(() => window.api.evaluate(({ vscode }) => vscode.window.activeTerminal !== undefined));
    const terminal = new Terminal(window);
    await terminal.run("PS1='$ '; clear >&2");
    return terminal;
  }

  type(text, enter = true) {
    return this.#window.api.evaluate(
      ({ vscode }, ...args) => vscode.window.activeTerminal.sendText(...args),
      text,
      enter,
    );
  }

  /** Waits until the screen shows this, and returns the match. */
  shows(pattern) {
    const rows = this.#window.page.locator('.xterm-rows').filter({ visible: true });
    return eventually(async () => pattern.exec((await rows.innerText()).replaceAll('\u00a0', ' ')));
  }

  /** Runs a line of bash, and resolves to its exit code and its stdout. Its stderr stays on the screen. */
  async run(line) {
    const file = `${this.#window.folder}-${Date.now()}-${++this.#runs}`;
    // The shell integration prints its marks before the first command, and they must not get into the file.
    await this.type(`:; { ${line}; } > ${file}.out; echo $? > ${file}.code`);
    const code = await eventually(() => readFile(`${file}.code`, 'utf8'), 60_000);
    return { code: Number(code), out: (await readFile(`${file}.out`, 'utf8')).trim() };
  }
}
