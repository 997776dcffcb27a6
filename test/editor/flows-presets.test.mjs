import assert from 'node:assert/strict';
import { startGitHub } from '../support/dialects/github.mjs';
import { startHyper } from '../support/dialects/hyper.mjs';
import { clearNotices } from './support/agreement.mjs';
import { eventually, startEditor } from './support/editor.mjs';

const codePattern = /\b[0-9A-F]{4}-[0-9A-F]{4}\b/;

describe('presets with a protocol of their own', function () {
  this.timeout(60_000);
  let github, hyper, editor, window;

  before(async function () {
    this.timeout(180_000);
    github = await startGitHub({ interval: 1 });
    hyper = await startHyper({ interval: 1 });
    const providers = {
      github: { baseUrl: github.url, clientId: github.clientId },
      hyper: { preset: 'hyper', baseUrl: hyper.url },
    };
    editor = await startEditor({ settings: { 'tokenflow.providers': providers, 'tokenflow.openBrowser': false } });
    window = await editor.openWindow();
  });
  beforeEach(() => clearNotices([window]));
  afterEach(() => assert.deepEqual([...github.mistakes, ...hyper.mistakes], []));
  after(async () => {
    await editor?.close();
    await github?.close();
    await hyper?.close();
  });

  const current = (key) => window.api.getSession(`tokenflow-${key}`, [], { silent: true });

  async function request(key, scopes = []) {
    const session = window.api.getSession(`tokenflow-${key}`, scopes, { createIfNone: true });
    await window.ui.answerDialog('Allow');
    return session;
  }

  async function signIn(key, { ledger }, scopes) {
    const approve = async () => {
      ledger.approve(codePattern.exec(await window.ui.notificationText(codePattern))[0], 'octo');
    };
    return (await Promise.all([request(key, scopes), approve()]))[0];
  }

  describe('copilot, with github signed in', () => {
    let upstream;
    before(async () => (upstream = await signIn('github', github, ['read:user'])));

    const refusals = [
      ['an account has no subscription', 'no_copilot_access', /This account cannot use Copilot/],
      ['the client id is not allowed', 'notFound', /This client id or kind of token may not use Copilot/],
    ];
    for (const [cause, refusal, message] of refusals) {
      it(`says that ${cause}, and keeps the GitHub session`, async () => {
        github.copilot.refusal = refusal;

        await assert.rejects(request('copilot'), message);

        await window.ui.notification(message).waitFor();
        await window.screenshot(`flows-copilot-${refusal}`);
        assert.equal((await current('github')).accessToken, upstream.accessToken);
        assert.deepEqual(await window.api.getAccounts('tokenflow-copilot'), []);
      });
    }

    it('trades the GitHub token with no second code, and renews the result on time with no caller', async () => {
      Object.assign(github.copilot, { refusal: undefined, refreshIn: 3 });
      const session = await request('copilot');
      github.copilot.refreshIn = 1500;
      assert.ok(github.copilot.issued.includes(session.accessToken));
      assert.equal(session.account.label, 'octo');

      await eventually(() => github.copilot.issued.at(-1) !== session.accessToken);

      await eventually(async () => (await current('copilot')).accessToken === github.copilot.issued.at(-1));
      assert.equal((await current('copilot')).id, session.id);
      assert.equal(github.requests.filter(({ path }) => path === '/login/device/code').length, 1);
    });

    it('ends with the GitHub session', async () => {
      void window.api.executeCommand('tokenflow.signOut', 'github');
      await window.ui.pick('octo');

      await eventually(async () => (await current('copilot')) === undefined);
      await window.screenshot('flows-github-signed-out');
    });
  });

  it('signs in to Hyper with no client id, and rotates its single-use tokens', async () => {
    let session = await signIn('hyper', hyper);
    assert.equal(session.account.label, 'Acme');

    for (let round = 0; round < 2; round++) {
      const { accessToken } = session;
      assert.ok(hyper.ledger.accepts(accessToken));
      await window.api.executeCommand('tokenflow.reportRejected', 'tokenflow-hyper', accessToken);
      session = await current('hyper');
      assert.notEqual(session.accessToken, accessToken);
    }
    assert.ok(hyper.ledger.accepts(session.accessToken));
  });
});
