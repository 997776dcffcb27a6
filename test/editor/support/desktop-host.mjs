import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { resolveCliPathFromVSCodeExecutablePath } from '@vscode/test-electron';
import { _electron as electron } from 'playwright-core';
import { desktopOn } from '../../../scripts/steps/desktop.mjs';

const flags = [
  '--no-sandbox',
  '--skip-welcome',
  '--skip-release-notes',
  '--use-inmemory-secretstorage',
  // A new home folder has no keychain, and macOS would ask for one in a dialog.
  '--use-mock-keychain',
];

/**
 * The desktop editor that @vscode/test-electron downloaded, with one window. Playwright starts it, because under
 * `runTests` the editor refuses modal dialogs, and no extension gets a session without the consent dialog.
 */
export function desktopHost(profile, env) {
  const executablePath = process.env.TOKENFLOW_DESKTOP;
  const inherited = Object.entries(process.env).filter(([name]) => !/^(VSCODE|ELECTRON)_/.test(name));
  const home = {
    HOME: profile.home,
    USERPROFILE: profile.home,
    XDG_CONFIG_HOME: join(profile.home, '.config'),
    APPDATA: join(profile.home, 'AppData', 'Roaming'),
    LOCALAPPDATA: join(profile.home, 'AppData', 'Local'),
  };
  // Windows reports these folders to a program only if they exist.
  for (const folder of [home.APPDATA, home.LOCALAPPDATA]) mkdirSync(folder, { recursive: true });
  let application;

  return {
    install: desktopOn(resolveCliPathFromVSCodeExecutablePath(executablePath), profile).install,
    async open(folder) {
      if (application) throw new Error('The desktop runner opens one window only.');
      application = await electron.launch({
        executablePath,
        args: [...profile.args, ...flags, folder],
        env: { ...Object.fromEntries(inherited), ...home, ...env },
      });
      return application.firstWindow();
    },
    close: async () => application?.close(),
  };
}
