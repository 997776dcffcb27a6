import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { noticeTexts, sessionAcross } from './support/agreement.mjs';
import { eventually, startEditor } from './support/editor.mjs';
import { SharedBrowser } from './support/shared-browser.mjs';
import { signInThroughApi } from './support/sign-in.mjs';

const id = 'tokenflow-acme';
const scopes = ['openid', 'offline_access'];
/** Several times the second after which a window mends a secret. */
const QUIET_MS = 4000;

describe('two machines with one SecretStorage', function () {
  this.timeout(240_000);
  let server, client, laptop, remote, a, b;
  const labels = async ({ api }) => (await api.getAccounts(id)).map(({ label }) => label);
  const secretsOf = ({ page }) => page.evaluate("localStorage.getItem('secrets.provider')");

  async function refresh(window) {
    const shared = sessionAcross([window], server, id, scopes);
    const { accessToken } = await shared.agreed();
    await window.api.executeCommand('tokenflow.reportRejected', id, accessToken);
    await shared.agreed(accessToken);
  }

  before(async () => {
    server = await startOAuthServer();
    client = new SharedBrowser();
    const providers = { acme: server.entry({ label: 'Acme' }) };
    const settings = { 'tokenflow.providers': providers, 'tokenflow.openBrowser': false };
    [laptop, remote] = [await startEditor({ settings, client }), await startEditor({ settings, client })];
  });
  after(async () => {
    for (const part of [laptop, remote, client, server]) await part?.close();
  });

  it('each keep their own session, and use no refresh token twice', async () => {
    a = await laptop.openWindow();
    await signInThroughApi(a, server, { id, scopes, account: 'alice' });
    // The browser saves the whole store for each write, later and in any order, so this write must be the only one.
    await sleep(QUIET_MS);
    const former = await secretsOf(a);
    await a.api.evaluate(({ context }) => context.secrets.store('shared', 'yes'));
    await eventually(async () => (await secretsOf(a)) !== former);
    b = await remote.openWindow();
    assert.equal(await b.api.evaluate(({ context }) => context.secrets.get('shared')), 'yes');
    assert.deepEqual(await labels(b), []);
    await signInThroughApi(b, server, { id, scopes, account: 'bob' });

    for (const window of [b, a, b, a]) await refresh(window);

    assert.deepEqual([await labels(a), await labels(b)], [['alice'], ['bob']]);
    assert.deepEqual(server.requests('refresh').map(({ status }) => status), [200, 200, 200, 200]);
  });

  it('stop writing after a sign-out, which leaves the other signed in', async () => {
    await a.page.bringToFront();
    await a.ui.runCommand('TokenFlow: Sign Out');
    await a.ui.quickPickItem('alice').waitFor();
    await a.ui.press('Enter');
    await eventually(() => server.grants().length === 1);
    await sleep(QUIET_MS);
    // Each write encrypts the whole store anew.
    const stored = await secretsOf(a);
    await sleep(QUIET_MS);
    assert.ok(stored && stored === (await secretsOf(a)));

    // The last write was by a tab that has never seen the other machine's key.
    await b.reload();
    await refresh(b);
    assert.deepEqual([await labels(a), await labels(b), await noticeTexts([b])], [[], ['bob'], []]);
    assert.equal(server.counts.refreshesRejected, 0);
  });
});
