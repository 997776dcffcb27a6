import assert from 'node:assert/strict';
import { startBetterAuth } from '../support/real-servers/better-auth.mjs';
import { startMcpSdk } from '../support/real-servers/mcp-sdk.mjs';
import { startOidcProvider } from '../support/real-servers/oidc-provider.mjs';
import { clearNotices } from './support/agreement.mjs';
import { approveInBrowser, eventually, leaveTab, startEditor } from './support/editor.mjs';

/** `approve` does what the user does in the browser tab that the editor opens. */
const setups = {
  oidc: { label: 'OIDC', start: startOidcProvider, account: 'alice', approve: (tab) => approveInBrowser(tab, 'alice') },
  better: {
    label: 'Better Auth',
    start: startBetterAuth,
    account: 'alice',
    async approve(tab) {
      await tab.getByLabel('Any name').fill('alice');
      await tab.getByRole('button', { name: 'Continue' }).click();
      await tab.getByRole('button', { name: 'Approve' }).click();
      await closeWhenDone(tab);
    },
  },
  mcp: {
    label: 'MCP',
    start: () => startMcpSdk({ strict: true }),
    issuer: 'protectedUrl',
    account: 'MCP',
    approve: closeWhenDone,
  },
};

async function closeWhenDone(tab) {
  await tab.getByText('You can close this tab').waitFor();
  await leaveTab(tab);
}

describe('servers that others wrote, each set up by one address', function () {
  this.timeout(90_000);
  const servers = {};
  let editor, window, ui;

  before(async function () {
    this.timeout(180_000);
    const providers = {};
    for (const [key, { label, start, issuer = 'issuer' }] of Object.entries(setups)) {
      servers[key] = await start();
      providers[key] = { label, issuer: servers[key][issuer] };
    }
    editor = await startEditor({ settings: { 'tokenflow.providers': providers, 'tokenflow.openBrowser': false } });
    window = await editor.openWindow();
    ({ ui } = window);
  });
  afterEach(() => clearNotices([window]));
  after(async () => {
    await editor?.close();
    await Promise.all(Object.values(servers).map((server) => server.close()));
  });

  async function manage(name, action) {
    await ui.runCommand('TokenFlow: Manage Accounts');
    await ui.pick(name);
    await ui.pick(action);
  }

  for (const [key, { label, account, approve }] of Object.entries(setups)) {
    it(`signs in, refreshes and signs out on ${label}`, async () => {
      const server = servers[key];
      const getSession = (options) => window.api.getSession(`tokenflow-${key}`, [], options);
      const statusWith = async ({ accessToken }) =>
        (await fetch(server.protectedUrl, { headers: { authorization: `Bearer ${accessToken}` } })).status;

      const asked = getSession({ createIfNone: true });
      await ui.answerDialog('Allow');
      const link = ui.notification(`Sign in to ${label}`).getByRole('link', { name: 'Open Browser' });
      await link.waitFor();
      await window.screenshot(`real-${key}-waiting`);
      await approve(await ui.popup(() => link.click()));
      const first = await asked;
      assert.equal(first.account.label, account);
      assert.equal(await statusWith(first), 200);

      await manage(account, 'Refresh Now');
      await ui.notification('has a new token').waitFor();
      await window.screenshot(`real-${key}-refreshed`);
      const second = await getSession({ silent: true });
      assert.equal(second.id, first.id);
      assert.notEqual(second.accessToken, first.accessToken);
      assert.equal(await statusWith(second), 200);

      await manage(account, 'Sign Out');
      await eventually(async () => (await statusWith(second)) === 401 && (await server.liveGrants()) === 0);
      assert.equal(await getSession({ silent: true }), undefined);
      await window.screenshot(`real-${key}-signed-out`);
      const log = await window.log();
      assert.ok(!log.includes(first.accessToken) && !log.includes(second.accessToken));
    });
  }
});
