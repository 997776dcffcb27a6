import { cp, mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

/** Keeps all that is not TokenFlow out of sight, and off the processor. */
const quietSettings = {
  'chat.disableAIFeatures': true,
  'extensions.autoCheckUpdates': false,
  'extensions.ignoreRecommendations': true,
  'git.enabled': false,
  // Or the extension host reads all of /proc every few seconds.
  'remote.autoForwardPortsSource': 'output',
  'security.workspace.trust.enabled': false,
  'telemetry.telemetryLevel': 'off',
  'update.mode': 'none',
  'workbench.enableExperiments': false,
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
  'workbench.startupEditor': 'none',
  'workbench.tips.enabled': false,
};

/** An editor profile in a folder of its own, which desktop VS Code and code-server both take. */
export async function createProfile(folder, settings) {
  const userData = join(folder, 'data');
  const extensions = join(folder, 'extensions');
  const home = join(folder, 'home');
  const settingsFile = join(userData, 'User', 'settings.json');
  for (const each of [join(userData, 'User'), extensions, home]) await mkdir(each, { recursive: true });
  await writeFile(settingsFile, JSON.stringify({ ...quietSettings, ...settings }, undefined, 2));

  return {
    folder,
    userData,
    home,
    settingsFile,
    args: ['--user-data-dir', userData, '--extensions-dir', extensions],

    /** Adds an unpackaged extension. The editor takes stock of these once, so add them before it first runs. */
    async addExtension(source, overrides) {
      const manifest = { ...JSON.parse(await readFile(join(source, 'package.json'), 'utf8')), ...overrides };
      const target = join(extensions, `${manifest.publisher}.${manifest.name}-${manifest.version}`);
      await cp(source, target, { recursive: true });
      await writeFile(join(target, 'package.json'), JSON.stringify(manifest));
    },
  };
}
