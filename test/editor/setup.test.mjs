import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { startGitHub } from '../support/dialects/github.mjs';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { diagnosis } from './support/diagnosis.mjs';
import { eventually, leaveTab, startEditor } from './support/editor.mjs';
import { shownCode, userCodePattern } from './support/sign-in.mjs';

describe('a new user', () => {
  let server, github, editor, window, ui;
  const providers = async () => (await editor.readSettings())['tokenflow.providers'];
  const inputValue = () => ui.quickInput().locator('input').last().inputValue();
  const back = () => ui.quickInput().getByRole('button', { name: /^Back/ }).click();

  async function manage(action) {
    await window.clearNotifications();
    await ui.runCommand('TokenFlow: Manage Accounts');
    await ui.pick('alice');
    await ui.pick(action);
  }

  before(async () => {
    server = await startOAuthServer();
    github = await startGitHub();
    editor = await startEditor({ settings: { 'tokenflow.openBrowser': false } });
    window = await editor.openWindow();
    ui = window.ui;
  });
  after(async () => {
    await editor?.close();
    await server?.close();
    await github?.close();
  });

  it('finds a walkthrough with pictures', async () => {
    await window.clearNotifications();
    await window.api.executeCommand('workbench.action.closeSidebar');
    // In a new profile, 1.105 at first shows its own walkthrough in place of the one that is asked for.
    await eventually(async () => {
      await window.api.executeCommand('workbench.action.closeAllEditors');
      await window.api.executeCommand('workbench.action.openWalkthrough', 'tokenflow.tokenflow#getStarted');
      const heading = window.page.getByRole('heading', { name: 'Get Started with TokenFlow', level: 2 });
      await heading.waitFor({ timeout: 3000 });
      return true;
    });
    await eventually(() =>
      window.page.locator('.getting-started-media img').evaluate((image) => image.naturalWidth > 0),
    );
    await window.screenshot('setup-walkthrough');
    await window.api.executeCommand('workbench.action.closeAllEditors');
  });

  describe('adding a provider', () => {
    it('is led there by Sign In, with every preset on offer', async () => {
      await ui.runCommand('TokenFlow: Sign In');
      await ui.quickInput('Add Provider').waitFor();
      await ui.quickPickItem('GitLab').waitFor();
      await window.screenshot('setup-presets');
      await ui.pick('Any OAuth server');
    });

    it('is told while typing that an address is not https, and on Enter that nothing answers there', async () => {
      await ui.quickInput("Your server's address").waitFor();
      await ui.type('http://sso.example.com');
      await ui.quickInput('Use an https address').waitFor();
      await ui.enter(`${server.issuer}/nothing-here`);
      await ui.quickInput().getByPlaceholder(/Found no discovery document/).waitFor();
      await window.screenshot('setup-bad-address');
      await ui.pick('Enter another address');
      await ui.quickInput("Your server's address").waitFor();
    });

    it('can go back, and paste the address of the discovery document into the first step', async () => {
      await back();
      await ui.quickPickItem('GitLab').waitFor();
      await ui.type(`${server.issuer}/.well-known/openid-configuration`);
      await ui.quickPickItem('Use http').waitFor();
      await ui.press('Enter');
      await ui.quickInput('have the server register one').waitFor();
    });

    it('is kept from putting a token into settings', async () => {
      await ui.type('ghp_0123456789');
      await ui.quickInput('looks like a token').waitFor();
    });

    it('finds the earlier answer after Back', async () => {
      await ui.enter(server.clients.public.clientId);
      await ui.quickInput('A short name').waitFor();
      await back();
      await ui.quickInput('The client id').waitFor();
      assert.equal(await inputValue(), server.clients.public.clientId);
      await ui.press('Enter');
    });

    it('gets the setting written and a sign-in started', async () => {
      await ui.enter('github', 'A short name');
      await ui.quickInput('already').waitFor();
      await ui.enter('acme');
      await shownCode(window);
      assert.deepEqual(await providers(), {
        acme: {
          label: 'Acme',
          issuer: server.issuer,
          clientId: server.clients.public.clientId,
          scopes: ['openid', 'profile', 'offline_access'],
        },
      });
    });
  });

  describe('while the sign-in waits', () => {
    it('sees the time left, and can copy the code again from the notification', async () => {
      const code = await shownCode(window);
      assert.match(await ui.notificationText(userCodePattern), /10 min left/);
      await window.api.evaluate(({ vscode }) => vscode.env.clipboard.writeText('something else'));
      await ui.notification(code).getByText('Copy Code').click();
      await eventually(async () => (await window.api.clipboard()) === code);
    });

    it('gets the code back from the status bar, whose label a screen reader can read', async () => {
      const code = await shownCode(window);
      await window.api.executeCommand('notifications.hideToasts');
      assert.match(await ui.statusBarItem(code).getAttribute('aria-label'), new RegExp(`Acme ${code}, \\d+ min left`));
      await ui.statusBarItem(code).click();
      await ui.quickPickItem('Cancel Sign-In').waitFor();
      await window.screenshot('setup-waiting-actions');
      const tab = await ui.popup(() => ui.enter('Open Browser'));
      await tab.waitForURL((url) => url.searchParams.get('user_code') === code);
      await leaveTab(tab);
    });

    it('gets a QR code from the keyboard, dark on light in every theme', async () => {
      await ui.runCommand('TokenFlow: Show QR Code');
      const page = ui.webview();
      const image = page.getByRole('img', { name: /^QR code for http/ });
      const themes = {
        'vscode-light': 'Light Modern',
        'vscode-dark': 'Dark Modern',
        'vscode-high-contrast': 'High Contrast',
      };
      for (const [kind, name] of Object.entries(themes)) {
        const theme = await window.api.evaluate(
          ({ vscode }, ending) =>
            vscode.extensions
              .getExtension('vscode.theme-defaults')
              .packageJSON.contributes.themes.find(({ id }) => id.endsWith(ending)).id,
          name,
        );
        await editor.updateSettings({ 'workbench.colorTheme': theme });
        await page.locator(`body.${kind}`).waitFor();
        const fills = await image
          .locator('rect, path')
          .evaluateAll((parts) => parts.map((part) => part.ownerDocument.defaultView.getComputedStyle(part).fill));
        assert.deepEqual(fills, ['rgb(255, 255, 255)', 'rgb(0, 0, 0)']);
        await window.screenshot(`setup-qr-${kind}`);
      }
      await editor.updateSettings({ 'workbench.colorTheme': undefined });
      await server.approve(await page.locator('.code').innerText(), 'alice');
    });

    it('is left with a quiet status bar and no QR code after approving', async () => {
      await ui.notification('Signed in to Acme as alice').waitFor();
      await ui.statusBarItem('Acme').waitFor({ state: 'hidden' });
      await window.page.locator('.tab', { hasText: 'Sign in to Acme' }).waitFor({ state: 'hidden' });
    });
  });

  describe('managing accounts', () => {
    it('sees scopes, origin, expiry and health', async () => {
      await ui.runCommand('TokenFlow: Manage Accounts');
      const row = await ui.quickPickItem('alice').innerText();
      assert.match(row, /Acme · healthy\s+openid profile offline_access · from a sign-in · expires in (59|60) minutes/);
      await window.screenshot('setup-manage');
      await ui.press('Escape');
    });

    it('refreshes now', async () => {
      await manage('Refresh Now');
      await ui.notification('Acme (alice) has a new token').waitFor();
      assert.equal(server.counts.refreshesAccepted, 1);
    });

    it('copies the access token only after a confirmation', async () => {
      await window.api.evaluate(({ vscode }) => vscode.env.clipboard.writeText('untouched'));
      await manage('Copy Access Token');
      await ui.answerDialog('Cancel');
      assert.equal(await window.api.clipboard(), 'untouched');
      await manage('Copy Access Token');
      await ui.answerDialog('Copy');
      await ui.notification('is on the clipboard').waitFor();
      assert.equal(server.checkAccessToken(await window.api.clipboard()).account, 'alice');
    });

    it('gets a diagnosis that passes, with counts, and with nothing private in it', async () => {
      const report = await diagnosis(window);
      assert.match(report, /^No check failed\. Not checked: acme: TLS\.$/m);
      assert.match(report, /OK · Client id: The server knows it/);
      assert.match(report, /OK · Discovery: Endpoints: .*device/);
      assert.match(report, /refreshes 1, failures 0, rate limits 0/);
      for (const word of ['alice', '127.0.0.1', editor.home, ...server.secrets()])
        assert.ok(!report.includes(word), word);
    });

    it('stays signed in through a rate limit, which is named and counted', async () => {
      server.fault = ({ kind }) => kind === 'refresh' && { reply: { status: 429, headers: { 'retry-after': '1' } } };
      await manage('Refresh Now');
      await ui.notification('could not be refreshed, and stays signed in').waitFor();
      assert.match(await diagnosis(window), /failures 1, rate limits 1/);
    });

    it('is told which step fails, and the cure', async () => {
      server.fault = () => ({ offline: true });
      await editor.updateSettings({
        'tokenflow.providers': { ...(await providers()), broken: { issuer: 'http://sso.example.com' } },
      });
      const report = await diagnosis(window);
      server.fault = undefined;
      assert.match(report, /Failed: This machine: Settings; acme: Connection/);
      assert.match(report, /FAILED · Settings: "issuer" of "broken".*https/);
      assert.doesNotMatch(report, /127\.0\.0\.1|example\.com/);
      await window.screenshot('setup-diagnose');
    });

    it('sees an ended account in the status bar, and signs in again from there', async () => {
      server.revokeGrant('alice');
      await eventually(async () => {
        await manage('Refresh Now');
        return eventually(() => server.counts.refreshesRejected > 0, 3000);
      });
      await ui.statusBarItem().and(window.page.getByLabel('Needs attention: Acme (alice)')).click();
      await ui.quickPickItem('sign in again').waitFor();
      await window.screenshot('setup-attention');
      await ui.pick('alice');
      await ui.pick('Sign In Again');
      await server.approve(await shownCode(window), 'alice');
      await ui.statusBarItem('Acme').waitFor({ state: 'hidden' });
      assert.equal((await window.api.getAccounts('tokenflow-acme')).length, 1);
    });

    it('signs out', async () => {
      await manage('Sign Out');
      await ui.notification('Signed out of Acme (alice)').waitFor();
      assert.deepEqual(await window.api.getAccounts('tokenflow-acme'), []);
    });
  });

  describe('signing in to GitHub with no client id', () => {
    it('is offered a token or an app of their own, with a link to where that is made', async () => {
      await editor.updateSettings({ 'tokenflow.providers': { github: { baseUrl: github.url } } });
      await window.clearNotifications();
      const session = window.api.getSession('tokenflow-github', ['repo'], { createIfNone: true });
      await ui.answerDialog('Allow');
      await ui.quickPickItem('personal access token').waitFor();
      await window.screenshot('setup-github');
      await ui.pick('OAuth app of your own');
      await ui.quickInput('The client id').waitFor();
      await window.screenshot('setup-github-client');
      // The editor opens the link by itself, and code-server 4.105 then drops the path of a loopback address.
      const link = ui.quickInput().getByText('Make a client id');
      assert.equal(await link.getAttribute('href'), `${github.url}/settings/applications/new`);
      const tab = await ui.popup(() => ui.quickInput().getByRole('button', { name: 'Make a client id' }).click());
      await tab.waitForURL(/\/settings\/applications\/new$/);
      await leaveTab(tab);
      await ui.enter(github.ledger.clientId, 'The client id');
      await ui.notification('Enter the code').waitFor();
      assert.deepEqual(await providers(), { github: { baseUrl: github.url, clientId: github.ledger.clientId } });
      github.approve();
      assert.deepEqual((await session).scopes, ['repo']);
    });

    it('has no sign-in entry left in the Accounts menu, although the scopes differ from those of the entry', async () => {
      await eventually(async () => !(await ui.accountsMenu()).some((label) => /Sign in with|Grant access/.test(label)));
    });

    it('is told why where the settings cannot be written', async () => {
      await writeFile(editor.settingsFile, '{ "broken": ');
      await ui.runCommand('TokenFlow: Add Provider');
      await ui.enter('Hyper', 'Add Provider');
      await ui.quickInput('A short name').waitFor();
      await ui.press('Enter');
      await ui.notification(/settings could not be changed: Unable to write/).waitFor();
    });
  });
});
