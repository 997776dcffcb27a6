import { spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { constants } from 'node:os';
import { join } from 'node:path';
import { run, StepError } from './command.mjs';

/** Commands for an installed code-server on one profile. `env` is its whole environment, but for the home folder. */
export function codeServerOn({ node, entry }, profile, env) {
  const args = [entry, ...profile.args, '--config', join(profile.folder, 'code-server.yaml')];
  const environment = { HOME: profile.home, EXTENSIONS_GALLERY: '{}', ...env };

  return {
    install: (vsix) => run(node, [...args, '--install-extension', vsix], { env: environment }),

    /** code-server gives a shell to whoever reaches it, so it listens on loopback only and has a password. */
    async serve() {
      const password = randomBytes(12).toString('hex');
      const flags = ['--bind-addr', '127.0.0.1:0', '--auth', 'password'];
      const child = spawn(node, [...args, ...flags, '--disable-telemetry', '--disable-update-check'], {
        cwd: profile.home,
        // With PASSWORD, each request would cost an Argon2 check, which a long random password does not need.
        env: { ...environment, HASHED_PASSWORD: createHash('sha256').update(password).digest('hex') },
        stdio: ['ignore', 'pipe', 'pipe'],
        detached: true,
      });
      const exited = once(child, 'exit');
      const kill = killWithThisProcess(child);
      const stop = async () => {
        kill();
        await exited;
      };
      return { url: await addressOf(child), password, exited, stop };
    },
  };
}

function addressOf(child) {
  let output = '';
  return new Promise((resolve, reject) => {
    const read = (chunk) => {
      output = (output + chunk).slice(-10_000);
      const url = /HTTP server listening on (http:\/\/[\d.:]+)\//.exec(output)?.[1];
      if (url) resolve(url);
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.on('exit', () => reject(new StepError(`${output}\ncode-server ended before it was ready.`)));
  });
}

/** The child leads a process group, so one signal also reaches its extension hosts, even frozen ones. */
function killWithThisProcess(child) {
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'];
  const exit = (signal) => process.exit(128 + constants.signals[signal]);
  const kill = () => {
    process.off('exit', kill);
    for (const signal of signals) process.off(signal, exit);
    try {
      process.kill(-child.pid, 'SIGKILL');
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  };
  process.prependListener('exit', kill);
  for (const signal of signals) process.on(signal, exit);
  return kill;
}
