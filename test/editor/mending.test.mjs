import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { startTlsServer } from '../support/tls.mjs';
import { diagnosis } from './support/diagnosis.mjs';
import { eventually, startEditor } from './support/editor.mjs';
import { shownCode } from './support/sign-in.mjs';
import { Terminal, terminalSettings } from './support/terminal.mjs';

describe('a new user for whom something is wrong', function () {
  this.timeout(60_000);
  let server, front, editor, window, ui;
  const providers = async () => (await editor.readSettings())['tokenflow.providers'];
  const closeEditors = () => window.api.executeCommand('workbench.action.closeAllEditors');
  const asks = (placeholder) => ui.quickInput().getByPlaceholder(placeholder).waitFor();

  async function paste(address) {
    await window.clearNotifications();
    await ui.runCommand('TokenFlow: Add Provider');
    await ui.quickPickItem('GitLab').waitFor();
    await ui.type(address);
    await ui.quickPickItem(`Use ${address}`).waitFor();
    await ui.press('Enter');
  }

  async function assertTicked(...titles) {
    await eventually(async () => {
      await closeEditors();
      await window.api.executeCommand('workbench.action.openWalkthrough', 'tokenflow.tokenflow#getStarted');
      return window.page
        .locator('.getting-started-step', { hasText: 'Use it with git' })
        .waitFor({ timeout: 3000 })
        .then(() => true);
    });
    const ticked = window.page.locator('.getting-started-step:has(.codicon.complete) h3');
    await ticked.getByText(titles.at(-1)).waitFor();
    assert.deepEqual(await ticked.allInnerTexts(), titles);
  }

  before(async function () {
    this.timeout(180_000);
    server = await startOAuthServer();
    front = await startTlsServer(server.issuer);
    const settings = { 'tokenflow.openBrowser': false, ...terminalSettings };
    editor = await startEditor({
      settings,
      env: { ACME_ID: 'editor' },
      builtIns: ['markdown-basics', 'markdown-language-features'],
    });
    window = await editor.openWindow();
    ({ ui } = window);
    await window.api.executeCommand('workbench.action.closeSidebar');
  });
  after(async () => {
    for (const part of [editor, front, server]) await part?.close();
  });

  it('gets a preset from a pasted address, with no request to that server', async () => {
    await paste('https://acme.bipsync.com/dashboard');
    await ui.quickInput(/Add Provider: Bipsync.*The client id/).waitFor();
    await ui.quickInput().getByRole('button', { name: /^Back/ }).click();
    await ui.quickInput('Your tenant').waitFor();
    await ui.press('Escape');
  });

  it('gets past a private certificate authority, and a server with no discovery', async () => {
    await paste(`${front.url}/nothing`);
    await asks(/is not trusted/);
    await window.screenshot('mending-certificate');
    await ui.pick('Choose the certificate');
    await asks(/Choose the file/);
    await ui.type(front.files.caFile);
    await ui.pick(front.files.caFile);
    await asks(/Found no discovery document/);
    await window.screenshot('mending-discovery');
    await ui.pick('Give the endpoints');
    await ui.enter(`${front.url}/token`, 'The token endpoint');
    await ui.enter(`${front.url}/device/auth`, 'The device authorization endpoint');
    await ui.enter('', 'The authorization endpoint');
    await ui.enter('editro', 'The client id');
    await ui.quickInput('The scopes to ask for').waitFor();
    await window.screenshot('mending-scopes');
    await ui.press('Enter');
    await ui.enter('acme', 'A short name');
    await ui.notification('Acme rejected the client').waitFor();
    await window.screenshot('mending-wrong-client');
    assert.deepEqual((await providers()).acme, {
      label: 'Acme',
      endpoints: { token: `${front.url}/token`, device: `${front.url}/device/auth` },
      clientId: 'editro',
      scopes: ['openid', 'offline_access'],
      network: { caFile: front.files.caFile },
    });
  });

  it('is led from the error to its page of the manual, which is rendered', async () => {
    await ui.clickNotification('rejected the client', 'Help');
    await ui.webview().getByRole('heading', { name: 'Signing in' }).waitFor();
    await window.screenshot('mending-help');
    await closeEditors();
    await ui.runCommand('TokenFlow: Open Manual');
    await ui.webview().getByRole('link', { name: 'The command line' }).click();
    await ui.webview().getByRole('heading', { name: 'The command line', level: 1 }).waitFor();
    await closeEditors();
  });

  it('sees the failed sign-in and the wrong client id in a rendered diagnosis, and copies it', async () => {
    await ui.runCommand('TokenFlow: Diagnose');
    await ui.webview().getByText('Failed: acme: Last sign-in; acme: Client id.').waitFor();
    await window.screenshot('mending-diagnosis');
    await ui.webview().getByRole('link', { name: 'Copy Report' }).click();
    await eventually(async () => /FAILED · Client id: acme rejected the client/.test(await window.api.clipboard()));
    await assertTicked('Add a provider');
    await closeEditors();
  });

  it('mends the client id from the error, signs in, and is offered the terminal', async () => {
    await window.clearNotifications();
    await window.api.executeCommand('tokenflow.signIn', 'acme');
    await ui.clickNotification('rejected the client', 'Edit Provider');
    await ui.quickPickItem('editro').waitFor();
    await window.screenshot('mending-edit');
    await ui.pick('Client id');
    await ui.enter('${env:NOT_SET}', '"clientId" of this provider');
    await ui.quickInput('uses the variable NOT_SET').waitFor();
    await ui.enter('${env:ACME_ID}');
    await ui.clickNotification('Acme is saved', 'Sign In');
    await server.approve(await shownCode(window), 'alice');
    await ui.clickNotification('Where do you want to use it?', 'Terminal');
    const terminal = new Terminal(window);
    await terminal.shows(/tokenflow token acme/);
    await terminal.type('');
    await ui.answerDialog('Allow', 'through the tokenflow command');
    await terminal.shows(new RegExp(server.requests('poll').at(-1).reply.access_token));
    await window.api.executeCommand('workbench.action.closePanel');
  });

  it('sees only the steps of the walkthrough ticked that were really done', async () => {
    const done = ['Add a provider', 'Sign in', 'Use it in a terminal'];
    await assertTicked(...done);
    await window.screenshot('mending-walkthrough');
    await window.allowAccess('tokenflow-acme', ['openid'], 'alice');
    await assertTicked(...done, 'Use it from an extension');
    await closeEditors();
  });

  it('gives the address of the discovery document, and a second run changes that entry and makes no twin', async () => {
    const document = `${server.issuer}/.well-known/openid-configuration`;
    await paste(`${server.issuer}/nothing`);
    await ui.pick('Give the address of the discovery document');
    await ui.enter(document, 'The whole address');
    await ui.enter('editro', 'The client id');
    await ui.enter('beta', 'A short name');
    await ui.notification('Beta rejected the client').waitFor();

    await paste(server.issuer);
    await asks(/a provider for this server already/);
    await window.screenshot('mending-twin');
    await ui.pick('Change Beta');
    await ui.enter('editor', 'The client id');
    await server.approve(await shownCode(window), 'bob');
    await ui.notification('Signed in to Beta as bob').waitFor();
    assert.deepEqual(Object.keys(await providers()), ['acme', 'beta']);
  });

  it("is told which field was meant, renames it, and Diagnose checks the entry's variables and files", async () => {
    await window.clearNotifications();
    const parts = {
      clientSecretEnv: 'NOT_SET',
      publish: { tokenFile: '${userHome}/token', jsonFile: 'relative.json' },
    };
    const gamma = { issuer: server.issuer, client_id: 'editor', scopes: 'openid offline_access', ...parts };
    await editor.updateSettings({ 'tokenflow.providers': { ...(await providers()), gamma } });
    await ui.notification('Did you mean "clientId"?').waitFor();
    await window.screenshot('mending-unknown-field');
    await ui.clickNotification('Did you mean', 'Edit Provider');
    await ui.pick('Rename "client_id" to "clientId"');
    await ui.notification('gamma is saved').waitFor();
    const report = await diagnosis(window);
    assert.match(report, /FAILED · clientSecretEnv: The variable NOT_SET is not set/);
    assert.match(report, /OK · publish\.tokenFile: .*\n- FAILED · publish\.jsonFile: .*relative path/);
    assert.ok(!report.includes(editor.home));
    await closeEditors();
  });

  it('gets no other account published after a sign-out, until choosing it', async () => {
    const file = join(editor.home, 'token');
    const published = () => existsSync(file) && server.checkAccessToken(readFileSync(file, 'utf8').trim()).account;
    const { acme, beta } = await providers();
    await editor.updateSettings({
      'tokenflow.providers': { acme, beta: { ...beta, publish: { tokenFile: '$HOME/token' } } },
    });
    await eventually(() => published() === 'bob');
    await window.clearNotifications();
    const signedIn = window.api.executeCommand('tokenflow.signIn', 'beta');
    await server.approve(await shownCode(window), 'carol');
    await signedIn;
    await window.clearNotifications();
    await ui.runCommand('TokenFlow: Sign Out');
    await ui.pick('bob');
    await ui.notification('The published account of Beta is signed out').waitFor();
    await window.screenshot('mending-published');
    assert.equal(published(), false);
    await ui.clickNotification('The published account', 'Manage Accounts');
    await ui.pick('carol');
    await ui.pick('Use for Programs');
    await eventually(() => published() === 'carol');
  });

  it('removes a provider, is told what happens to its sessions, and the grant is revoked', async () => {
    await window.clearNotifications();
    await ui.runCommand('TokenFlow: Remove Provider');
    await ui.pick('Beta');
    await ui.dialog(/Signed in: carol\. Signing out deletes the tokens/).waitFor();
    await window.screenshot('mending-remove');
    await ui.answerDialog('Sign Out and Remove');
    assert.equal(await ui.notificationText('is removed'), 'Beta is removed.');
    assert.deepEqual(
      [Object.keys(await providers()), server.grants().map(({ account }) => account)],
      [['acme'], ['alice']],
    );
    await eventually(async () => !(await ui.accountsMenu()).some((label) => /Beta/.test(label)));
  });
});
