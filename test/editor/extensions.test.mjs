import assert from 'node:assert/strict';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from '../../scripts/steps/command.mjs';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { eventually, startEditor } from './support/editor.mjs';
import { shownCode } from './support/sign-in.mjs';

const scopes = ['openid', 'offline_access', 'profile'];

/** An extension that asks for its session while it activates, before anything else has started. */
async function writeEarlyBird(folder, entry) {
  const manifest = {
    name: 'early',
    publisher: 'a',
    version: '1.0.0',
    engines: { vscode: '^1.105.0' },
    main: 'main.js',
    activationEvents: ['*'],
    contributes: { tokenflowProviders: { early: entry } },
  };
  const main = `exports.activate = () => require('vscode').authentication.getSession('tokenflow-early', ['openid'], {})
    .then((session) => ({ account: session?.account.label ?? 'nobody' }), (error) => ({ error: error.message }));`;
  await mkdir(folder);
  await writeFile(join(folder, 'package.json'), JSON.stringify(manifest));
  await writeFile(join(folder, 'main.js'), main);
}

describe('extensions that build on TokenFlow', () => {
  let server, scratch, editor, window, ui;
  const earlyResult = () => window.api.evaluate(({ vscode }) => vscode.extensions.getExtension('a.early').activate());
  const withApi = (use, ...args) =>
    window.api.evaluate(
      async ({ vscode }, source, ...rest) => {
        const api = await vscode.extensions.getExtension('tokenflow.tokenflow').activate();
        return new Function(`return ${source}`)()(api, vscode, ...rest);
      },
      String(use),
      ...args,
    );

  async function whoAmI() {
    await window.api.executeCommand('notifications.clearAll');
    await ui.runCommand('TokenFlow Example: Who Am I?');
  }

  before(async () => {
    server = await startOAuthServer();
    scratch = await mkdtemp(join(tmpdir(), 'tokenflow-early-'));
    await writeEarlyBird(join(scratch, 'early'), server.entry({ label: 'Early' }));
    const greedy = { github: server.entry(), early: server.entry(), spy: server.entry({ tokenEnv: 'HOME' }) };
    editor = await startEditor({
      settings: {
        'tokenflow.openBrowser': false,
        'tokenflow.providers': {
          demo: server.entry({ scopes }),
          linear: { preset: 'linear', showSignIn: false },
          trakt: { preset: 'trakt', clientId: 'trakt-app', showSignIn: false },
        },
        'tokenflowExample.endpoint': server.protectedUrl,
      },
      consumers: [{ name: 'consumer', contributes: { tokenflowProviders: greedy } }],
      extensions: [join(root, 'example'), join(scratch, 'early')],
    });
    window = await editor.openWindow();
    ui = window.ui;
  });
  after(async () => {
    await editor?.close();
    await server?.close();
    await rm(scratch, { recursive: true, force: true });
  });

  it('cannot take a built-in key or that of another extension, nor reach into the machine', async () => {
    await ui.notification('tests.consumer').first().waitFor();
    const messages = (await ui.allNotifications()).filter((message) => message.includes('tests.consumer'));
    assert.deepEqual(
      ['"github"', '"early"', 'tokenEnv'].map((word) => messages.filter((text) => text.includes(word)).length),
      [1, 1, 1],
    );
    await window.screenshot('extensions-refused');
    await window.api.executeCommand('notifications.clearAll');
    await ui.press('Escape');
  });

  it('get a session from manifest lines and getSession alone, also from a cold start', async () => {
    assert.deepEqual(await earlyResult(), { account: 'nobody' });
    await ui.chooseInAccountsMenu('Sign in with Early');
    await server.approve(await shownCode(window), 'bob');
    await ui.notification('Signed in to Early as bob').waitFor();
    await window.reload();
    assert.deepEqual(await earlyResult(), { account: 'bob' });
  });

  it('have their manifest lines checked as they are typed', async () => {
    const path = join(window.folder, 'package.json');
    // code-server cannot load its own schemas for package.json, and then applies none, so ours is named outright.
    const $schema = await window.api.evaluate(({ vscode }) => {
      const { extensionUri, packageJSON } = vscode.extensions.getExtension('tokenflow.tokenflow');
      const { url } = packageJSON.contributes.jsonValidation.find(({ fileMatch }) => fileMatch === 'package.json');
      return vscode.Uri.joinPath(extensionUri, url).toString();
    });
    const tokenflowProviders = { acme: { tokenEnv: 'X', issuer: 'ftp://x' } };
    await writeFile(path, JSON.stringify({ $schema, contributes: { tokenflowProviders } }));
    await window.api.evaluate(
      async ({ vscode }, file) => void (await vscode.window.showTextDocument(vscode.Uri.file(file))),
      path,
    );
    const problems = () =>
      window.api.evaluate(
        ({ vscode }, file) => vscode.languages.getDiagnostics(vscode.Uri.file(file)).map(({ message }) => message),
        path,
      );
    await eventually(async () => {
      assert.match(String((await problems()).sort()), /https address.*tokenEnv is not allowed/);
      return true;
    }, 15_000);
  });

  it('call a protected endpoint with no auth code, as the example does', async () => {
    await whoAmI();
    assert.match(await ui.answerDialog('Allow'), /TokenFlow Example.*Demo Server/s);
    await server.approve(await shownCode(window), 'alice');
    await ui.notification('The server knows you as alice').waitFor();
    await window.screenshot('extensions-example');
  });

  it('get past a 401 with one refresh and one retry', async () => {
    server.revokeAccessToken(server.requests('api').at(-1).headers.authorization.replace('Bearer ', ''));
    const earlier = server.requests('api').length;
    await whoAmI();
    await ui.notification('The server knows you as alice').waitFor();
    assert.deepEqual(
      server
        .requests('api')
        .slice(earlier)
        .map(({ status }) => status),
      [401, 200],
    );
    assert.equal(server.counts.refreshesAccepted, 1);
  });

  it('get no token from the API without consent', async () => {
    const earlier = server.requests('api').length;
    const outcome = await withApi(
      (api, vscode, url) =>
        api
          .createFetch('tokenflow-demo', () =>
            vscode.authentication.getSession('tokenflow-demo', [], { silent: true }),
          )(url)
          .catch((error) => ({ members: Object.keys(api), version: api.version, error: error.message })),
      server.protectedUrl,
    );
    assert.deepEqual(outcome, {
      members: ['version', 'reportRejected', 'headers', 'createFetch'],
      version: 1,
      error: 'Not signed in to tokenflow-demo.',
    });
    assert.equal(server.requests('api').length, earlier);
  });

  it('cause one refresh when 50 callers report the same token, and none with an unknown one', async () => {
    const { accessToken } = await window.allowAccess('tokenflow-demo', scopes, 'alice');
    const earlier = server.counts.refreshesAccepted;
    await window.api.executeCommand('tokenflow.reportRejected', 'tokenflow-demo', 'never issued');
    await window.api.executeCommand('tokenflow.reportRejected');
    assert.equal(server.counts.refreshesAccepted, earlier);
    await withApi(
      (api, vscode, token) =>
        Promise.all(Array.from({ length: 50 }, () => api.reportRejected('tokenflow-demo', token))),
      accessToken,
    );
    assert.equal(server.counts.refreshesAccepted, earlier + 1);
    assert.notEqual((await window.api.getSession('tokenflow-demo', scopes, {})).accessToken, accessToken);
  });

  it('cannot cause a storm by reporting every new token, and have the body sent again on a retry', async () => {
    const earlier = server.counts.refreshesAccepted;
    server.fault = ({ kind }) => kind === 'api' && { reply: { status: 401 } };
    const statuses = await withApi(async (api, vscode, url) => {
      const signedFetch = api.createFetch('tokenflow-demo', () =>
        vscode.authentication.getSession('tokenflow-demo', [], {}),
      );
      const seen = [];
      while (seen.length < 20)
        seen.push(
          (await signedFetch(url, { method: 'POST', body: new URLSearchParams({ turn: seen.length }) })).status,
        );
      return seen;
    }, server.protectedUrl);
    server.fault = undefined;
    assert.deepEqual(statuses, Array(20).fill(401));
    assert.ok(server.counts.refreshesAccepted - earlier <= 3, `${server.counts.refreshesAccepted - earlier} refreshes`);
    assert.deepEqual(
      server
        .requests('api')
        .slice(-2)
        .map(({ params }) => params.turn),
      ['19', '19'],
    );
  });

  it("get each provider's own headers, and send no token over plain http", async () => {
    const result = await withApi(async (api) => [
      api.headers('tokenflow-demo', 't'),
      api.headers('tokenflow-linear', 'lin_api_t'),
      api.headers('tokenflow-trakt', 't'),
      await api
        .createFetch('tokenflow-demo', () => Promise.reject(new Error('asked for a session')))('http://api.invalid/')
        .catch(String),
    ]);
    assert.deepEqual(result, [
      { Authorization: 'Bearer t' },
      { Authorization: 'lin_api_t' },
      { Authorization: 'Bearer t', 'trakt-api-key': 'trakt-app', 'trakt-api-version': '2' },
      'Error: A token is sent only over https, or to this machine.',
    ]);
  });
});
