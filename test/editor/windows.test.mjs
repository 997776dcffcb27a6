import assert from 'node:assert/strict';
import { existsSync, globSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { clearNotices, noticesIn, noticeTexts, sessionAcross } from './support/agreement.mjs';
import { eventually, startEditor } from './support/editor.mjs';
import { shownCode, signInThroughApi } from './support/sign-in.mjs';

const id = 'tokenflow-acme';
const scopes = ['openid', 'offline_access'];
const HOUR_SECONDS = 3600;
/** The promise is 2 s; this leaves room for a busy machine. */
const LONGEST_DELAY_MS = 10_000;

describe('three windows on a server with single-use refresh tokens', function () {
  this.timeout(180_000);
  let server, editor, windows, shared;

  before(async () => {
    server = await startOAuthServer();
    const providers = { acme: server.entry({ label: 'Acme' }) };
    editor = await startEditor({ settings: { 'tokenflow.providers': providers, 'tokenflow.openBrowser': false } });
    windows = await editor.openWindows(3);
    shared = sessionAcross(windows, server, id, scopes);
  });
  beforeEach(() => clearNotices(windows));
  afterEach(() => {
    server.fault = undefined;
    server.options.accessTokenSeconds = HOUR_SECONDS;
  });
  after(async () => {
    await editor?.close();
    await server?.close();
  });

  const report = (window, token) => window.api.executeCommand('tokenflow.reportRejected', id, token);

  /** Also starts the count of 401 reports anew, of which a session acts on only a few. */
  async function signIn(lifetimeSeconds = HOUR_SECONDS) {
    server.options.accessTokenSeconds = lifetimeSeconds;
    await signInThroughApi(windows[0], server, { id, scopes, account: 'alice' });
    await clearNotices(windows);
  }

  async function assertReachesAll(what, since) {
    const delayMs = await shared.eventDelayMs(since);
    console.log(`      ${what} reached the last window after ${delayMs} ms`);
    assert.ok(delayMs < LONGEST_DELAY_MS, `${what} took ${delayMs} ms`);
  }

  it('brings a sign-in to the windows that were open before it, with an event', async () => {
    for (const { api } of windows) assert.deepEqual(await api.getAccounts(id), []);
    const session = await signInThroughApi(windows[0], server, { id, scopes, account: 'alice' });

    await assertReachesAll('the sign-in', server.requests('poll').at(-1).at);
    assert.deepEqual(await shared.agreed(), session);
    const menu = await windows[2].ui.accountsMenu();
    assert.deepEqual(menu.filter((label) => label.includes('Acme')), ['alice (Acme)']);
  });

  it('refreshes once when all windows report the same 401, and tells each of them', async () => {
    const { accessToken, id: sessionId } = await shared.agreed();
    server.revokeAccessToken(accessToken);

    await Promise.all(windows.flatMap((window) => Array.from({ length: 10 }, () => report(window, accessToken))));

    for (const session of await shared.sessions()) {
      assert.equal(server.checkAccessToken(session.accessToken).active, true);
      assert.equal(session.id, sessionId);
    }
    assert.deepEqual(server.requests('refresh').map(({ status }) => status), [200]);
    await assertReachesAll('the refresh', server.requests('refresh')[0].at);
  });

  it('sends one refresh request per expiry, and hands out only tokens that the server takes', async () => {
    const lifetimeMs = 12_000;
    const expiries = 4;
    await signIn(lifetimeMs / 1000);
    await shared.agreed();
    const earlier = server.requests('refresh').length;
    const refreshes = () => server.requests('refresh').slice(earlier);

    const callers = [...windows, ...windows].map(async ({ api }) => {
      const verdicts = [];
      while (refreshes().length < expiries) {
        const session = await api.getSession(id, scopes, { silent: true });
        verdicts.push(server.checkAccessToken(session?.accessToken).active);
        await sleep(200);
      }
      return verdicts;
    });
    const verdicts = (await Promise.all(callers)).flat();
    await eventually(() => refreshes().every(({ status }) => status !== undefined));

    console.log(`      ${verdicts.filter(Boolean).length} of ${verdicts.length} tokens were good at the server`);
    assert.deepEqual([...new Set(verdicts)], [true]);
    assert.deepEqual([...new Set(refreshes().map(({ status }) => status))], [200]);
    const times = refreshes().map(({ at }) => at);
    const gapsMs = times.slice(1).map((at, index) => at - times[index]);
    assert.ok(Math.min(...gapsMs) > lifetimeMs / 4, `refreshes came ${gapsMs.join(', ')} ms apart`);
  });

  const portal = { status: 200, headers: { 'content-type': 'text/html' }, body: '<h1>Welcome to the hotel</h1>' };
  const outages = {
    'while offline': { fault: { offline: true }, cause: /connection to 127\.0\.0\.1:\d+ failed/ },
    'behind a captive portal': { fault: { reply: portal }, cause: /Something else answered for 127\.0\.0\.1/ },
  };
  for (const [when, { fault, cause }] of Object.entries(outages)) {
    it(`keeps the session ${when}, and recovers with no caller and no prompt`, async () => {
      server.fault = ({ kind }) => kind === 'refresh' && fault;
      await signIn(4);
      const { access_token: last } = server.requests('poll').at(-1).reply;
      await eventually(() => !server.checkAccessToken(last).active);

      assert.deepEqual((await shared.sessions()).map((session) => session?.accessToken), [last, last, last]);
      await windows[1].ui.statusBarItem('Acme (alice)').click();
      await windows[1].ui.pick('retrying');
      await windows[1].ui.quickInput(cause).waitFor();
      await windows[1].screenshot(`windows-${when}`);
      await windows[1].ui.press('Escape');

      const accepted = server.counts.refreshesAccepted;
      server.options.accessTokenSeconds = HOUR_SECONDS;
      server.fault = undefined;
      await eventually(() => server.counts.refreshesAccepted > accepted, 90_000);
      await shared.agreed(last);
      for (const { ui } of windows) await ui.statusBarItem('Acme').waitFor({ state: 'hidden' });
      assert.deepEqual(await noticeTexts(windows), []);
      assert.equal(server.counts.refreshesRejected, 0);
    });
  }

  it('says once, in one window, that a grant was revoked, and its button signs all windows in again', async () => {
    await signIn(6);
    server.revokeGrant('alice');
    server.options.accessTokenSeconds = HOUR_SECONDS;

    for (const { ui } of windows) await ui.statusBarItem('Acme (alice)').waitFor();
    assert.deepEqual(await shared.sessions(), [undefined, undefined, undefined]);
    const notices = await noticesIn(windows);
    assert.equal(notices.length, 1);
    const [{ window, text }] = notices;
    assert.match(text, /signed out of Acme \(alice\).*invalid_grant/);

    await window.ui.allNotifications();
    await window.screenshot('windows-revoked');
    await window.ui.clickNotification(text, 'Sign in again');
    await server.approve(await shownCode(window), 'alice');
    assert.equal((await shared.agreed()).account.label, 'alice');
    for (const { ui } of windows) await ui.statusBarItem('Acme').waitFor({ state: 'hidden' });
    assert.equal(server.counts.refreshesRejected, 1);
  });

  it('keeps the session through a reload of each window', async () => {
    const session = await shared.agreed();
    const requests = server.requests().length;
    for (const window of windows) {
      await window.reload();
      assert.deepEqual(await window.api.getSession(id, scopes, { silent: true }), session);
    }
    assert.equal(server.requests().length, requests);
    assert.deepEqual(await noticeTexts(windows), []);
  });

  it('mends a corrupt sealed copy, and can still refresh', async () => {
    const session = await shared.agreed();
    const sealedFiles = () => globSync(join(editor.globalStorage, 'sealed/*/session-*.sealed'));
    const damaged = sealedFiles();
    assert.notEqual(damaged.length, 0);
    for (const file of damaged) writeFileSync(file, readFileSync(file).fill(0, 40, 60));

    await windows[1].reload();

    assert.deepEqual(await windows[1].api.getSession(id, scopes, { silent: true }), session);
    await eventually(() => sealedFiles().length === 1 && !damaged.some(existsSync));
    await report(windows[1], session.accessToken);
    await shared.agreed(session.accessToken);
    assert.deepEqual(await noticeTexts(windows), []);
  });

  it('leaves no token in the clear in the profile, its logs or the home folder', () => {
    const files = readdirSync(dirname(editor.userData), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name));
    assert.ok(files.some((file) => file.endsWith('.sealed')));
    assert.ok(files.some((file) => /tokenflow\.tokenflow.*\.log$/.test(file)));

    const secrets = server.secrets();
    const leaks = files.filter((file) => {
      const bytes = existsSync(file) ? readFileSync(file) : '';
      return secrets.some((secret) => bytes.includes(secret));
    });
    assert.deepEqual(leaks, []);
  });

  it('signs all windows out from any of them, with an event, and revokes the grant', async () => {
    const { accessToken } = await shared.agreed();
    await windows[2].ui.runCommand('TokenFlow: Sign Out');
    await windows[2].ui.quickPickItem('alice').waitFor();
    const since = Date.now();
    await windows[2].ui.press('Enter');

    await assertReachesAll('the sign-out', since);
    assert.deepEqual(await shared.sessions(), [undefined, undefined, undefined]);
    await eventually(() => !server.checkAccessToken(accessToken).active);
    await eventually(async () => (await windows[0].ui.accountsMenu()).some((label) => /Sign in with Acme/.test(label)));

    await windows[0].reload();
    assert.deepEqual(await windows[0].api.getAccounts(id), []);
  });
});
