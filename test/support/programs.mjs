import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { root } from '../../scripts/steps/command.mjs';
import { keepChoicesCurrent } from '../../src/sessions/choices.ts';
import { CommandLine } from '../../src/serving/command-line/commands.ts';
import { converse } from '../../src/serving/command-line/conversation.ts';
import { listen } from '../../src/serving/command-line/listener.ts';
import { ProgramSessions } from '../../src/serving/program-sessions.ts';
import { Relays } from '../../src/serving/relay/relays.ts';
import { clientStore } from '../../src/sessions/stored-records.ts';
import { Profile } from './window.mjs';
import { importWithEditorStub } from './with-editor-stub.mjs';

const { describe } = await importWithEditorStub('messages/describe.ts');
let built;

/** The command's bundle, laid out as in the extension. */
async function buildProgram() {
  const folder = mkdtempSync(join(tmpdir(), 'tokenflow-program-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  const { buildBundles } = await import('../../scripts/steps/bundles.mjs');
  await buildBundles({ entryPoints: { cli: 'src/cli/main.ts' }, outdir: join(folder, 'dist') });
  cpSync(join(root, 'package.json'), join(folder, 'package.json'));
  return join(folder, 'dist', 'cli.cjs');
}

/** Starts a program. The promise gives `{ code, out, err }`, and has `child` and `seen`, the output so far. */
export function runProgram(file, args, { input = '', ...options } = {}) {
  const child = spawn(file, args, options);
  const seen = { out: '', err: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (seen.out += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (seen.err += text));
  child.stdin.on('error', () => {}).end(input);
  const done = once(child, 'close').then(([code, signal]) => ({ code: code ?? signal, ...seen }));
  return Object.assign(done, { child, seen });
}

/** A `Profile` whose windows serve programs. The user's side is in `answers`, and what they were asked in `asked`. */
export class ProgramsProfile extends Profile {
  asked = [];
  /** The errors that any window would show. */
  shown = [];
  /** Functions, by the names of `ProgramPrompts`. A question with none is dismissed. */
  answers = {};
  /** Plays the browser or the phone for each sign-in: `{ showDeviceCode, showAuthorization }`. */
  user = {};

  /** Opens a window with relays, and with the command line's socket unless `commandLine` is false. */
  async openServing({ commandLine = true } = {}) {
    const window = await this.open();
    const prompt =
      (name, usual) =>
      async (provider, ...rest) => {
        this.asked.push(name);
        return (this.answers[name] ?? usual)?.(provider, ...rest);
      };
    const services = {
      ...window,
      home: this.home,
      env: this.env,
      platform: process.platform,
      clients: clientStore(window.vault),
      editorProxy: () => undefined,
      prompts: {
        ...Object.fromEntries(['askConsent', 'pickAccount', 'offerSignIn'].map((name) => [name, prompt(name)])),
        signIn: prompt('signIn', ({ key }, request) => this.signIn(window, key, request)),
        widenScopes: prompt('widenScopes', ({ key }, { id, account }, scopes) => {
          return this.signIn(window, key, { scopes, account, replaces: id });
        }),
      },
      providersInUse: () => window.providers.all().filter(({ showSignIn }) => showSignIn),
      describe,
      report: (error) => this.shown.push(error),
      noteUse() {},
    };
    const programs = new ProgramSessions(services);
    const relays = new Relays(services, programs);
    const parts = [relays, ...keepChoicesCurrent(services)];
    if (commandLine) {
      const { folder, home } = this;
      const program = await (built ??= buildProgram());
      this.installation = { folder, home, runtime: process.execPath, program, platform: process.platform };
      const commands = new CommandLine(services, programs, relays);
      window.listener = await listen(this.installation, (socket, entry) => converse(socket, entry, commands));
      parts.push({ dispose: window.listener.close });
    }
    const closeSessions = window.close.bind(window);
    const close = () => {
      for (const part of parts.splice(0)) part.dispose();
      return closeSessions();
    };
    return Object.assign(window, { relays, choices: programs.choices, close });
  }

  /** A whole sign-in, as the editor layer would run it. */
  async signIn(window, key, { scopes = [], signal = new AbortController().signal, ...rest } = {}) {
    const provider = window.provider(key);
    const grant = await provider.signIn({ scopes, signal, prompts: { ask: async () => undefined, ...this.user } });
    return window.sessions.adopt(provider, { ...grant, scopes, account: rest.account, replaces: rest.replaces });
  }

  /** Runs a program as a terminal would: with this home folder, and `tokenflow` on the PATH. */
  run(file, args, options = {}) {
    const PATH = [join(this.folder, 'bin'), process.env.PATH].join(delimiter);
    const env = { PATH, HOME: this.home, GIT_CONFIG_NOSYSTEM: '1', ...options.env };
    return runProgram(file, args, { cwd: this.home, ...options, env });
  }

  /** `line` is split at its spaces. */
  tokenflow(line, options) {
    return this.run('tokenflow', line.split(' ').filter(Boolean), options);
  }
}
