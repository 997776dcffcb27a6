import { rmSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, realpath, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'jsonc-parser';
import { root } from '../../../scripts/steps/command.mjs';
import { createProfile } from '../../../scripts/steps/profile.mjs';
import { buildVsix } from '../../../scripts/steps/vsix.mjs';
import { startBridge } from './bridge.mjs';
import { browserHost } from './browser-host.mjs';
import { editors } from './hooks.mjs';
import { EditorWindow } from './window.mjs';

export { eventually } from './eventually.mjs';
export { approveInBrowser, arriveInBrowser, denyInBrowser, leaveTab } from './workbench.mjs';

// The desktop's native dialogs and menus are out of Playwright's reach.
const drivableSettings = { 'window.dialogStyle': 'custom', 'window.menuStyle': 'custom' };

/**
 * Prepares a real editor with the packaged extension, in a temporary profile and home folder. It starts with the first
 * `openWindow()`, so files can be put into `editor.home` before that.
 *
 * - `settings`: the user's settings.
 * - `env`: environment variables of the extension hosts.
 * - `consumers`: names of consumer extensions (`tests.<name>`), or `{ name, ...manifest fields }`.
 * - `extensions`: folders of further extensions.
 * - `builtIns`: names of the editor's own extensions to keep, such as `git`. Most are left out, to start faster.
 * - `vsix`: a package to install in place of today's.
 * - `install: false` leaves TokenFlow out until `editor.install()`.
 * - `browser`: options for Playwright's browser context, such as `viewport` or `permissions`.
 * - `client`: a `SharedBrowser`, through which several editors are hosts with one SecretStorage.
 */
export async function startEditor(options = {}) {
  const { settings, env, consumers = ['consumer'], extensions = [], install = true } = options;
  const vsix = options.vsix ?? (process.env.TOKENFLOW_VSIX ||= await buildVsix());
  const folder = await realpath(await mkdtemp(join(tmpdir(), 'tokenflow-')));
  const removeFolder = () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  process.on('exit', removeFolder);
  const profile = await createProfile(folder, { ...drivableSettings, ...settings });
  const manifests = consumers.map((each) => (typeof each === 'string' ? { name: each } : each));
  for (const manifest of manifests) {
    await profile.addExtension(join(root, 'test/editor/consumer'), { displayName: manifest.name, ...manifest });
  }
  for (const extension of extensions) await profile.addExtension(extension);

  const bridge = await startBridge();
  const createHost =
    process.env.TOKENFLOW_EDITOR === 'desktop' ? (await import('./desktop-host.mjs')).desktopHost : browserHost;
  const windows = [];
  let opened = 0;
  let lastPictures;
  let host;

  const editor = {
    home: profile.home,
    /** The folder with the editor's own data: settings, logs and extensions' storage. */
    userData: profile.userData,
    settingsFile: profile.settingsFile,
    globalStorage: join(profile.userData, 'User', 'globalStorage', 'tokenflow.tokenflow'),
    isClosed: false,

    install: () => host.install(vsix),

    /** Opens a window on a new workspace folder, which `prepare(folder)` may fill first. */
    async openWindow(prepare) {
      const workspace = join(folder, `window-${++opened}`);
      await mkdir(workspace);
      await prepare?.(workspace);
      const page = await host.open(workspace);
      const names = manifests.map(({ name }) => name);
      const window = new EditorWindow({ page, folder: workspace, bridge, consumers: names });
      windows.push(window);
      await window.ready();
      return window;
    },

    /** One after another, because first loads at the same time race for the browser's storage. */
    async openWindows(count) {
      const added = [];
      while (added.length < count) added.push(await editor.openWindow());
      return added;
    },

    readSettings: async () => parse(await readFile(profile.settingsFile, 'utf8')),

    /** Changes user settings; `undefined` removes one. code-server does not watch the file, so each window is told. */
    async updateSettings(changes) {
      const running = windows.filter(({ isRunning }) => isRunning);
      if (running.length === 0) {
        return writeFile(profile.settingsFile, JSON.stringify({ ...(await editor.readSettings()), ...changes }));
      }
      const update = ({ vscode }, key, value) => vscode.workspace.getConfiguration().update(key, value, true);
      for (const { api } of running) {
        for (const [key, value] of Object.entries(changes)) await api.evaluate(update, key, value);
      }
    },

    async pictures() {
      if (lastPictures) return lastPictures;
      const results = await Promise.allSettled(
        windows.map(async ({ name, page }) => ({ name, picture: await page.screenshot({ timeout: 5000 }) })),
      );
      return results.flatMap(({ value }) => value ?? []);
    },

    async close() {
      if (editor.isClosed) return;
      editor.isClosed = true;
      lastPictures = await editor.pictures();
      await host?.close();
      bridge.close();
      process.off('exit', removeFolder);
      removeFolder();
    },
  };

  editors.add(editor);
  try {
    host = await createHost(profile, { ...bridge.env, ...env }, options);
    if (install) await editor.install();
  } catch (error) {
    await editor.close();
    throw error;
  }
  return editor;
}
