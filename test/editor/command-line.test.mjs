import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../scripts/steps/command.mjs';
import { startGitServer } from '../support/git-server.mjs';
import { serveOnLoopback } from '../support/loopback-server.mjs';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { runProgram } from '../support/programs.mjs';
import { startTlsServer } from '../support/tls.mjs';
import { clearNotices, noticeTexts } from './support/agreement.mjs';
import { diagnosis } from './support/diagnosis.mjs';
import { eventually, startEditor } from './support/editor.mjs';
import { shownCode, userCodePattern } from './support/sign-in.mjs';
import { Terminal, terminalSettings } from './support/terminal.mjs';

describe('the tokenflow command in the editor', function () {
  this.timeout(90_000);
  let server, forge, editor, window, ui, terminal;
  const others = [];
  const accountOf = ({ out }) => server.checkAccessToken(out.trim()).account;
  /** As from a terminal of another application, or from the background. */
  const outside = (file, line) => runProgram(file, line.split(' '), { env: { HOME: editor.home } });
  const launcher = () => join(editor.globalStorage, 'bin', 'tokenflow');
  const installed = () => join(editor.home, '.local', 'bin', 'tokenflow');

  before(async function () {
    this.timeout(180_000);
    server = await startOAuthServer({ accessTokenSeconds: 6 });
    forge = await startGitServer(server, ['team/app.git']);
    const providers = { acme: server.entry({ label: 'Acme' }) };
    const settings = { 'tokenflow.providers': providers, 'tokenflow.openBrowser': false, 'git.enabled': true };
    editor = await startEditor({ settings: { ...settings, ...terminalSettings }, builtIns: ['git', 'git-base'] });
    writeFileSync(join(editor.home, '.gitconfig'), forge.userConfig);
    window = await editor.openWindow((folder) =>
      execFileSync('git', ['init', '--quiet', '--initial-branch=main', folder]),
    );
    ({ ui } = window);
    await eventually(() => existsSync(launcher()));
    terminal = await Terminal.open(window);
  });
  after(async () => {
    for (const part of [editor, forge, server, ...others]) await part?.close();
  });

  it('is on the PATH of a new terminal and of a task, and needs no Node.js there', async () => {
    const { out } = await terminal.run('PATH=$(dirname "$(command -v tokenflow)") tokenflow --version');
    assert.match(out, /^tokenflow \d+\.\d+\.\d+$/);
    const exitCode = await window.api.evaluate(async ({ vscode }) => {
      const task = new vscode.Task({ type: 'shell' }, vscode.TaskScope.Workspace, 'status', 'tests');
      task.execution = new vscode.ShellExecution('tokenflow status');
      task.presentationOptions = { reveal: vscode.TaskRevealKind.Never, close: true };
      const ended = new Promise((resolve) => vscode.tasks.onDidEndTaskProcess((event) => resolve(event.exitCode)));
      await vscode.tasks.executeTask(task);
      return ended;
    });
    assert.equal(exitCode, 0);
  });

  it('starts no sign-in from the background, and the editor offers one once', async () => {
    for (let round = 0; round < 3; round++) {
      const { code, out, err } = await outside(launcher(), 'kubectl acme');
      assert.deepEqual(
        [code, out, err],
        [3, '', 'tokenflow: You are not signed in to Acme. Run "tokenflow login acme".\n'],
      );
    }
    await ui.notification('A program needs a token for Acme').waitFor();
    await window.screenshot('cli-offer');
    assert.deepEqual([(await noticeTexts([window], /A program needs/)).length, server.requests()], [1, []]);
    await clearNotices([window]);
  });

  it('asks once in the editor, shows the code in the terminal, and cancels at Ctrl+C', async () => {
    await terminal.type('clear; tokenflow login acme');
    await terminal.shows(/Waiting for your answer in the editor/);
    await ui.dialog('through the tokenflow command').waitFor();
    await window.screenshot('cli-consent');
    await ui.answerDialog('Allow');
    const [code] = await terminal.shows(userCodePattern);
    assert.equal(await shownCode(window), code);
    await terminal.shows(new RegExp(`Open ${server.issuer}/device`));
    await window.screenshot('cli-login');
    await terminal.type('\x03', false);
    await ui.notification('Signing in to Acme was cancelled').waitFor();
    await clearNotices([window]);
  });

  it('signs in, and curl then calls the API', async () => {
    await terminal.run('clear >&2');
    const login = terminal.run('tokenflow login acme');
    await server.approve((await terminal.shows(userCodePattern))[0], 'alice');
    assert.deepEqual(await login, { code: 0, out: '' });
    const { out } = await terminal.run(`tokenflow header acme | curl -sf -H @- ${server.protectedUrl}`);
    assert.equal(JSON.parse(out).sub, 'alice');
    const everything = (await terminal.run('env')).out + (await window.log());
    assert.deepEqual(
      server.secrets().filter((secret) => everything.includes(secret)),
      [],
    );
  });

  it('is set up for git from the offer after the first sign-in, and fetches and pushes across an expiry', async () => {
    await window.screenshot('cli-what-next');
    await ui.clickNotification('Where do you want to use it?', 'git');
    await ui.enter(`${forge.url}/team`, 'The git server');
    await ui.notification('git now gets tokens from TokenFlow').waitFor();
    await window.screenshot('cli-setup-git');
    const app = `${forge.url}/team/app.git`;
    assert.equal(
      (await terminal.run(`git clone ${app} ~/copy && git remote add origin ${app} && git pull origin main`)).code,
      0,
    );
    await eventually(() => !server.checkAccessToken(forge.logins.at(-1).token).active);
    const push = 'git commit --allow-empty -m "From the terminal" && git push --set-upstream origin main';
    assert.equal((await terminal.run(push)).code, 0);
    assert.equal(forge.lastSubject('team/app.git'), 'From the terminal');
  });

  it('pushes from Source Control, and no other helper has saved a token', async () => {
    await terminal.run('git commit --allow-empty -m "From Source Control"');
    await window.api.executeCommand('git.refresh');
    await window.api.executeCommand('workbench.view.scm');
    await ui.runCommand('Git: Push');
    await eventually(() => forge.lastSubject('team/app.git') === 'From Source Control');
    await window.screenshot('cli-source-control');
    assert.ok(forge.logins.every(({ active }) => active));
    assert.equal(existsSync(join(editor.home, '.git-credentials')), false);
  });

  it("gives Kubernetes' client an ID token", async () => {
    const issued = () => server.requests().map(({ reply }) => `Bearer ${reply?.id_token}`);
    const api = await serveOnLoopback(({ headers }, response) => {
      response.writeHead(issued().includes(headers.authorization) ? 200 : 401, { 'content-type': 'application/json' });
      response.end(JSON.stringify({ kind: 'NamespaceList', items: [{ metadata: { name: 'team' } }] }));
    });
    const cluster = await startTlsServer(api.url);
    others.push(api, cluster);
    const exec = { apiVersion: 'client.authentication.k8s.io/v1', command: 'tokenflow', args: ['kubectl', 'acme'] };
    const config = {
      clusters: [{ name: 'c', cluster: { server: cluster.url, 'certificate-authority': cluster.files.caFile } }],
      users: [{ name: 'u', user: { exec: { ...exec, interactiveMode: 'Never' } } }],
      contexts: [{ name: 'x', context: { cluster: 'c', user: 'u' } }],
      'current-context': 'x',
    };
    writeFileSync(join(editor.home, 'kubeconfig'), JSON.stringify(config));
    const client = `'${process.execPath}' '${join(root, 'test/support/kubernetes-client.mjs')}'`;
    assert.deepEqual(await terminal.run(`KUBECONFIG=~/kubeconfig ${client}`), { code: 0, out: 'team' });
  });

  it('is covered by Diagnose, which notices a git configuration that is out of date', async () => {
    assert.match(await diagnosis(window), /OK · Command line: .*\n- OK · git: /);
    await terminal.run('tokenflow setup-git --remove');
    assert.equal(readFileSync(join(editor.home, '.gitconfig'), 'utf8'), forge.userConfig);
    assert.match(await diagnosis(window), /FAILED · git: .*Set Up git/);
    await window.api.executeCommand('workbench.action.closeAllEditors');
  });

  it('stays with the first account, asks once that is signed out, and changes in Manage Accounts', async () => {
    for (const account of ['bob', 'carol']) {
      const signedIn = window.api.executeCommand('tokenflow.signIn', 'acme');
      await server.approve(await shownCode(window), account);
      await signedIn;
      await clearNotices([window]);
    }
    assert.equal(accountOf(await terminal.run('tokenflow token acme')), 'alice');
    const token = terminal.run('tokenflow logout acme && tokenflow token acme');
    await ui.quickInput('Which account of Acme should programs use?').waitFor();
    await window.screenshot('cli-account');
    await ui.pick('carol');
    assert.equal(accountOf(await token), 'carol');

    await ui.runCommand('TokenFlow: Manage Accounts');
    await ui.pick('bob');
    await ui.quickPickItem('Use for Programs').waitFor();
    await window.screenshot('cli-manage');
    await ui.pick('Use for Programs');
    await ui.notification('Programs now use bob').waitFor();
    assert.equal(accountOf(await terminal.run('tokenflow token acme')), 'bob');
  });

  it('works outside the editor once installed, for as long as any window is open', async () => {
    await ui.runCommand('TokenFlow: Install Command Line');
    await ui.notification('It works in any terminal').waitFor();
    await window.screenshot('cli-installed');
    const second = await editor.openWindow();
    // A window opens its socket a moment after it has started.
    await eventually(() => readdirSync(join(editor.globalStorage, 'windows')).length === 2);
    await window.close();
    assert.equal(accountOf(await outside(installed(), 'token acme')), 'bob');
    await second.close();
    const { code, out } = await outside(installed(), 'token acme');
    assert.deepEqual([code, out], [5, '']);
  });
});
