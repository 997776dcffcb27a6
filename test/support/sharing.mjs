import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { Sharing } from '../../src/editor/sharing.ts';
import { Profile, until } from './window.mjs';

/** What curl gets from a published socket: the token, else the HTTP status, which is 0 where nobody answers. */
export async function askSocket(file) {
  const options = ['-qs', '--noproxy', '*', '--unix-socket', file, '-w', '%{http_code}', 'http://localhost/'];
  const { stdout } = await promisify(execFile)('curl', options).catch((failure) => failure);
  return stdout.endsWith('200') ? stdout.slice(0, -3) : Number(stdout);
}

/** A `Profile` whose windows also share sign-ins with other tools, under its temporary home folder. */
export class SharingProfile extends Profile {
  /** The errors that any window would show. */
  shown = [];

  constructor(options) {
    super(options);
    // Paths keep the real platform's form while a test pretends to be on another.
    this.platform = process.platform;
    // This gives Copilot's folder the same place on every platform.
    this.env = { XDG_CONFIG_HOME: this.path('.config'), ...this.env };
  }

  path(...names) {
    return join(this.home, ...names);
  }

  copilotFile(name) {
    return this.path('.config', 'github-copilot', name);
  }

  /** Writes in place, as other tools do. */
  write(file, content) {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, typeof content === 'string' ? content : JSON.stringify(content));
  }

  /** Opens windows, which then all take their first look at the files at the same time. */
  async openSharing(count, mode, platform = this.platform) {
    const windows = await this.openMany(count);
    for (const window of windows) {
      const report = (error) => this.shown.push(error);
      const closeSessions = window.close.bind(window);
      window.sharing = new Sharing({ ...window, env: this.env, home: this.home, platform, report });
      window.close = () => window.sharing.dispose().then(closeSessions);
    }
    await Promise.all(windows.map(({ sharing }) => sharing.configure(mode)));
    return windows;
  }

  /** Lets this much time pass for every window, in steps that leave room for their reads and requests. */
  async pass(ms) {
    for (let passed = 0; passed < ms; passed += 500) {
      await this.clock.advance(500);
      await new Promise((resolve) => setTimeout(resolve, 25));
    }
  }

  /** Asserts that exactly these problems are shown, and no more in the next seconds. */
  async told(...codes) {
    await until(() => this.pass(500).then(() => this.shown.length >= codes.length));
    await this.pass(4000);
    assert.deepEqual(
      this.shown.map(({ code }) => code),
      codes,
    );
  }
}
