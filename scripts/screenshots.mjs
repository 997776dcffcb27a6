import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { startEditor } from '../test/editor/support/editor.mjs';
import { shownCode } from '../test/editor/support/sign-in.mjs';
import { startOAuthServer } from '../test/support/oauth-server.mjs';
import { root, step } from './steps/command.mjs';

const folder = join(root, 'media', 'screenshots');
const server = await startOAuthServer();
const editor = await startEditor({
  settings: {
    'tokenflow.openBrowser': false,
    'tokenflow.providers': { acme: server.entry({ label: 'Acme SSO' }) },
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
  await server.close();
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
      await page.frameLocator('iframe.webview').frameLocator('#active-frame').getByRole('img').waitFor();
      await take('sign-in', page);
    }
    await server.approve(code, account);
    await done;
  }

  await ui.runCommand('TokenFlow: Manage Accounts');
  await ui.quickPickItem('bob').waitFor();
  await page.mouse.move(0, 0);
  await take('manage-accounts', ui.quickInput());
}
