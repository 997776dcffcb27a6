import assert from 'node:assert/strict';
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { clearNotices, noticeTexts, sessionAcross } from './support/agreement.mjs';
import { eventually, startEditor } from './support/editor.mjs';
import { signInThroughApi } from './support/sign-in.mjs';

const id = 'tokenflow-acme';
const scopes = ['openid', 'offline_access'];
/** The promise is 15 s; this leaves room for a busy machine. */
const LONGEST_BLOCK_MS = 25_000;

describe('three windows, of which one stops while it holds the lock', function () {
  this.timeout(180_000);
  let server, editor, windows;
  const across = (some) => sessionAcross(some, server, id, scopes);

  before(async () => {
    server = await startOAuthServer();
    const providers = { acme: server.entry({ label: 'Acme' }) };
    editor = await startEditor({ settings: { 'tokenflow.providers': providers, 'tokenflow.openBrowser': false } });
    windows = await editor.openWindows(3);
  });
  after(async () => {
    await editor?.close();
    await server?.close();
  });

  function lockHolder() {
    const turns = globSync(join(editor.globalStorage, 'locks/session-*/*')).filter((file) => !file.endsWith('.free'));
    assert.equal(turns.length, 1);
    const pid = parseInt(readFileSync(turns[0], 'utf8'), 10);
    const window = windows.find(({ api }) => api.pid === pid);
    assert.ok(window, 'a window holds the lock during a refresh');
    return { window, pid };
  }

  /**
   * Signs in for a few seconds, and signals the extension host that then asks for the refresh. The server holds that
   * request back unprocessed, or if `rotated` its reply, until `letGo()`.
   */
  async function interruptRefresh(signal, { rotated }) {
    const arrived = Promise.withResolvers();
    const released = Promise.withResolvers();
    const hold = () => (arrived.resolve(), released.promise);
    server.options.accessTokenSeconds = 6;
    server.fault = async ({ kind }) => {
      if (kind !== 'refresh') return undefined;
      server.fault = undefined;
      server.options.accessTokenSeconds = 3600;
      return rotated ? { afterwards: hold } : hold().then(() => ({ offline: true }));
    };
    await signInThroughApi(windows[0], server, { id, scopes, account: 'alice' });
    await clearNotices(windows);
    await arrived.promise;
    const { window, pid } = lockHolder();
    process.kill(pid, signal);
    const others = windows.filter((other) => other !== window);
    const former = server.requests('poll').at(-1).reply.access_token;
    return { window, pid, others, former, since: Date.now(), letGo: released.resolve };
  }

  async function assertTakenOver(what, since) {
    const { at } = await eventually(() => server.requests('refresh').find((request) => request.at > since));
    console.log(`      another window went on ${at - since} ms after ${what}`);
    assert.ok(at - since < LONGEST_BLOCK_MS);
  }

  it('goes on in another window when the holder is frozen, which then wakes to the new token', async () => {
    const { pid, others, former, since, letGo } = await interruptRefresh('SIGSTOP', { rotated: false });
    let session;
    try {
      assert.deepEqual((await across(others).sessions()).map((each) => each?.account.label), ['alice', 'alice']);
      await assertTakenOver('the freeze', since);
      session = await across(others).agreed(former);
    } finally {
      letGo();
      process.kill(pid, 'SIGCONT');
    }

    assert.deepEqual(await across(windows).agreed(former), session);
    assert.deepEqual(await noticeTexts(windows, /Acme|TokenFlow/), []);
    assert.equal(server.counts.refreshesAccepted, 1);
    assert.equal(server.counts.refreshesRejected, 0);
  });

  it('goes on in another window when the holder is killed, which then restarts to the new token', async () => {
    const { window, pid, others, former, since, letGo } = await interruptRefresh('SIGKILL', { rotated: false });
    letGo();

    await assertTakenOver('the kill', since);
    const session = await across(others).agreed(former);
    await window.ready(pid);

    assert.deepEqual(await across(windows).agreed(former), session);
    assert.deepEqual(await noticeTexts(windows, /Acme|TokenFlow/), []);
    assert.equal(server.counts.refreshesRejected, 0);
  });

  it('prompts once when the holder is killed after the server has rotated the token', async () => {
    const { window, pid, letGo } = await interruptRefresh('SIGKILL', { rotated: true });
    letGo();
    await window.ready(pid);

    for (const { ui } of windows) await ui.statusBarItem('Acme (alice)').waitFor();
    assert.deepEqual(await across(windows).sessions(), [undefined, undefined, undefined]);
    const notices = await noticeTexts(windows, /Acme|TokenFlow/);
    assert.equal(notices.length, 1);
    assert.match(notices[0], /signed out of Acme \(alice\)/);
    assert.equal(server.counts.refreshesRejected, 1);
  });
});
