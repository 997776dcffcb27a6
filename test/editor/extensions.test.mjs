import assert from 'node:assert/strict';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from '../../scripts/steps/command.mjs';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { writeEarlyBird } from './support/early-bird.mjs';
import { eventually, startEditor } from './support/editor.mjs';
import { shownCode } from './support/sign-in.mjs';

const scopes = ['openid', 'offline_access', 'profile'];

describe('extensions that build on TokenFlow', () => {
  let server, scratch, editor, window, ui;
  const run = (...args) => window.api.executeCommand(...args);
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
    await window.clearNotifications();
    await ui.runCommand('TokenFlow Example: Who Am I?');
  }

  before(async () => {
    server = await startOAuthServer();
    scratch = await mkdtemp(join(tmpdir(), 'tokenflow-early-'));
    const early = await writeEarlyBird(scratch, 'early', server.entry({ label: 'Early' }));
    const worker = await writeEarlyBird(scratch, 'worker', server.entry({ label: 'Worker' }), { inWorker: true });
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
      extensions: [join(root, 'example'), early, worker],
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
    await window.clearNotifications();
    await ui.press('Escape');
  });

  it('get a session from manifest lines, or by a declaration from another host, also from a cold start', async () => {
    const ofBoth = (command) => Promise.all([run(`early.${command}`), run(`worker.${command}`)]);
    assert.deepEqual(await ofBoth('seesTokenFlow'), [true, false]);
    assert.deepEqual(await ofBoth('atStart'), ['nobody', 'nobody']);
    for (const [label, account] of Object.entries({ Early: 'bob', Worker: 'carol' })) {
      await ui.chooseInAccountsMenu(`Sign in with ${label}`);
      await server.approve(await shownCode(window), account);
      await ui.notification(`Signed in to ${label} as ${account}`).waitFor();
      // The editor notes the consent only after TokenFlow has said so.
      await eventually(async () => (await run(`${label.toLowerCase()}.ask`)) === account);
    }
    await window.reload();
    assert.deepEqual(await ofBoth('atStart'), ['bob', 'carol']);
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

  it('call a protected endpoint with no OAuth code, as the example does', async () => {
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
      members: ['version', 'reportRejected', 'headers', 'apiUrl', 'createFetch'],
      version: 2,
      error: 'Not signed in to tokenflow-demo.',
    });
    assert.equal(server.requests('api').length, earlier);
  });

  it('cause one refresh when 50 callers report the same token, and none with an unknown one', async () => {
    const { accessToken } = await window.allowAccess('tokenflow-demo', scopes, 'alice');
    const earlier = server.counts.refreshesAccepted;
    await run('tokenflow.reportRejected', 'tokenflow-demo', 'never issued');
    await run('tokenflow.reportRejected');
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

  describe('and declare providers by command', () => {
    const declare = (...args) => run('worker.declare', ...args);
    let other;

    /** Starts a sign-in, which must go to the user's server and not to the declared one, and denies it. */
    async function assertSignsInAtOwnServer(key) {
      const earlier = server.requests('device').length;
      const signIn = run('tokenflow.signIn', key);
      await eventually(() => server.requests('device').length + other.requests().length > earlier);
      assert.deepEqual(other.requests(), []);
      await server.deny(await eventually(() => server.requests('device')[earlier].reply.user_code));
      await signIn;
    }

    before(async () => (other = await startOAuthServer()));
    after(() => other.close());
    beforeEach(() => window.clearNotifications());

    it('may repeat an entry, but displace no manifest and no earlier declaration, under any id', async () => {
      await declare('a.worker', { worker: server.entry({ label: 'Worker' }), early: server.entry({ label: 'Early' }) });
      assert.deepEqual(await ui.allNotifications(), []);
      const cases = [
        ['a.worker', 'worker', /belongs to an earlier declaration by a.worker/],
        ['a.a', 'worker', /belongs to an earlier declaration by a.worker/],
        ['a.early', 'early', /a.early \(unverified\).*belongs to a.early\./],
        ['a.a', 'copilot', /belongs to TokenFlow/],
      ];
      for (const [id, key, reason] of cases) await assert.rejects(declare(id, { [key]: other.entry() }), reason);
      // A session is served only while its provider has the server that it came from.
      assert.deepEqual([await run('early.ask'), await run('worker.ask')], ['bob', 'carol']);
    });

    it("displace no entry of the user, be it older, newer or broken", async () => {
      const providers = (await editor.readSettings())['tokenflow.providers'];
      const own = server.entry({ showSignIn: false });
      await editor.updateSettings({ 'tokenflow.providers': { ...providers, before: own, broken: { issuer: 'x' } } });
      await declare('a.a', { before: other.entry(), after: other.entry() });
      await assert.rejects(declare('a.a', { broken: other.entry() }), /"issuer" of "broken" in tokenflow.providers/);
      await editor.updateSettings({ 'tokenflow.providers': { ...providers, before: own, after: own } });
      for (const key of ['before', 'after']) await assertSignsInAtOwnServer(key);
    });

    it('have the limits of a manifest for each entry, and can correct a bad one', async () => {
      const id = '[x](command:tokenflow.diagnose)';
      const entries = { good: other.entry(), nosy: other.entry({ tokenEnv: 'HOME' }), open: { issuer: 'ftp://x' } };
      await assert.rejects(declare(id, entries), /"nosy".*only your settings may set "tokenEnv".*"open".*"issuer"/);
      await ui.allNotifications();
      await ui.notification('"open"').waitFor();
      assert.match(await ui.notificationText('"nosy"'), /\[x\]\u200b\(command:tokenflow.diagnose\)/);
      await window.screenshot('extensions-declaration-refused');
      assert.deepEqual(await window.api.getAccounts('tokenflow-good'), []);
      await assert.rejects(withApi((api) => api.headers('tokenflow-nosy', 't')), /not a provider/);
      await declare(id, { nosy: other.entry() });
      assert.deepEqual(await window.api.getAccounts('tokenflow-nosy'), []);
    });

    it('are told what is wrong with bad or huge arguments, of which nothing is kept', async () => {
      const entry = other.entry();
      const many = Object.fromEntries(Array.from({ length: 100 }, (_, index) => [`many-${index}`, entry]));
      const cases = [
        [[], /first argument must be your extension's id/],
        [[{ many: entry }], /first argument/],
        [[' ', {}], /first argument/],
        [['a'.repeat(201), {}], /at most 200 characters/],
        ...[undefined, null, 'many', [entry]].map((entries) => [['a.a', entries], /must be a JSON object/]),
        [['a.a', { 'many-0': { ...entry, label: 'x'.repeat(100_000) } }], /longer than 100000 characters/],
        [['a.a', many], /At most 100 providers/],
      ];
      for (const [args, reason] of cases) await assert.rejects(declare(...args), reason);
      const circular = ({ vscode }) => {
        const entries = {};
        entries.self = entries;
        return vscode.commands.executeCommand('tokenflow.declareProviders', 'a.a', entries);
      };
      await assert.rejects(window.api.evaluate(circular), /must be a JSON object/);
      await declare('a.a', { 'many-0': server.entry() });
    });
  });
});
