import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from './command.mjs';

/** Commands for desktop VS Code on one profile, through its `code` launcher. */
export function desktopOn(code, profile) {
  // On Windows the launcher is a batch file, which only a shell can start.
  const launch = (args) =>
    process.platform === 'win32'
      ? run([code, ...profile.args, ...args].map((word) => `"${word}"`).join(' '), [], { shell: true })
      : run(code, [...profile.args, ...args]);

  return {
    install: (vsix) => launch(['--install-extension', vsix]),

    /** Resolves when the window is closed. If this process ends first, it takes the editor with it. */
    async open() {
      const quit = () => {
        try {
          // The launcher detaches the editor, whose main process leaves its id in the profile.
          process.kill(Number.parseInt(readFileSync(join(profile.userData, 'code.lock'), 'utf8'), 10));
        } catch {
          // It has quit already, or has not got as far as starting.
        }
      };
      process.prependListener('exit', quit);
      await launch(['--new-window', '--wait']);
    },
  };
}
