import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startEditor } from '../test/editor/support/editor.mjs';
import { shownCode } from '../test/editor/support/sign-in.mjs';
import { Terminal, terminalSettings } from '../test/editor/support/terminal.mjs';
import { startGitServer } from '../test/support/git-server.mjs';
import { startOAuthServer } from '../test/support/oauth-server.mjs';
import { root, step } from './steps/command.mjs';

const folder = join(root, 'media', 'screenshots');
const server = await startOAuthServer();
const forge = await startGitServer(server, ['team/app.git']);
const editor = await startEditor({
  settings: {
    'tokenflow.openBrowser': false,
    'tokenflow.providers': { acme: server.entry({ label: 'Acme SSO', cli: true, git: [forge.url] }) },
    ...terminalSettings,
    'terminal.integrated.shellIntegration.enabled': false,
    'window.title': 'TokenFlow',
    'workbench.colorTheme': 'Default Dark Modern',
  },
  browser: { viewport: { width: 900, height: 620 }, deviceScaleFactor: 1.5 },
});

try {
  await mkdir(folder, { recursive: true });
  await step('Taking screenshots', async () => takeAll(await editor.openWindow()));
} finally {
  await editor.close();
  await Promise.all([forge.close(), server.close()]);
}

async function takeAll(window) {
  const { ui, api, page } = window;
  const take = (name, part) => part.screenshot({ path: join(folder, `${name}.png`), animations: 'disabled' });
  await api.executeCommand('workbench.action.closeSidebar');

  await ui.runCommand('TokenFlow: Add Provider');
  await ui.quickPickItem('GitLab').waitFor();
  await page.mouse.move(0, 0);
  await take('add-provider', ui.quickInput());
  await ui.press('Escape');

  for (const account of ['alice', 'bob']) {
    await api.executeCommand('notifications.clearAll');
    const done = api.executeCommand('tokenflow.signIn', 'acme');
    const code = await shownCode(window);
    if (account === 'alice') {
      await api.executeCommand('tokenflow.showQrCode');
      await ui.webview().getByRole('img').waitFor();
      await take('sign-in', page);
    }
    await server.approve(code, account);
    await done;
    if (account === 'alice') await takeTerminal(window, take);
  }

  await ui.runCommand('TokenFlow: Manage Accounts');
  await ui.quickPickItem('bob').waitFor();
  await page.mouse.move(0, 0);
  await take('manage-accounts', ui.quickInput());
}

async function takeTerminal(window, take) {
  await writeFile(join(editor.home, '.gitconfig'), forge.userConfig);
  await window.api.executeCommand('notifications.clearAll');
  const terminal = await Terminal.open(window);
  const show = async (name, ...lines) => {
    await terminal.run('clear >&2');
    for (const [line, output] of lines) await terminal.type(line).then(() => terminal.shows(output));
    await take(name, window.page.locator('.part.panel'));
  };
  const curl = `tokenflow header acme | curl -H @- ${server.protectedUrl}`;
  await show('terminal', ['tokenflow status', /healthy/], [curl, /"sub"/]);
  await terminal.run('tokenflow setup-git');
  await show('git', [`git clone ${forge.url}/team/app.git`, /objects: 100%.*done\.\s*\$/]);
  await window.api.executeCommand('workbench.action.closePanel');
}
