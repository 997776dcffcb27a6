import assert from 'node:assert/strict';
import { join } from 'node:path';
import { startOAuthServer } from '../support/oauth-server.mjs';
import { runProgram } from '../support/programs.mjs';
import { startProxy } from '../support/proxy.mjs';
import { call } from '../support/relay-rig.mjs';
import { PROXIED_HOST, startTlsServer } from '../support/tls.mjs';
import { clearNotices } from './support/agreement.mjs';
import { startEditor } from './support/editor.mjs';
import { signInThroughApi } from './support/sign-in.mjs';

const scopes = ['openid', 'offline_access'];
/** An IP address that leads to this machine, though neither TokenFlow nor the editor takes it for loopback. */
const PROXIED_IP = '0.0.0.0';
const hosts = ['127.0.0.1', PROXIED_HOST, PROXIED_IP];
/** Entries with certificates of their own and no proxy: one for each sign-in, and one that is always refused. */
const followers = ['exempt', 'secure', 'pac', 'refused'];

/** Stands in for the system's list of certificates, which a test must not change. 1.105 reads only the real one. */
function trustInSystem(caFile) {
  return process.env.TOKENFLOW_EDITOR === 'oldest'
    ? { settings: { 'http.systemCertificates': false }, env: { NODE_EXTRA_CA_CERTS: caFile } }
    : { settings: { 'http.systemCertificatesNode': true }, env: { SSL_CERT_FILE: caFile } };
}

/**
 * The extension host asks its window which proxy the system names for an address. The desktop's window asks Chromium,
 * which runs any PAC file; a browser tab has no answer. This reloads the tab with one.
 */
async function answerAsSystem(window, pacResult) {
  await window.page.route('**/workbench.js', async (route) => {
    const response = await route.fetch();
    const code = await response.text();
    const body = code.replace(/(async resolveProxy\(\w+\)\{)\}/, `$1return ${JSON.stringify(pacResult)}}`);
    await route.fulfill({ response, body });
  });
  await window.reload();
}

/** Stands in for a line in the system's hosts file. */
function resolveToLoopback(window, host) {
  return window.api.evaluate(({ require }, name) => {
    const dns = require('node:dns');
    const { lookup } = dns;
    dns.lookup = (asked, ...rest) => lookup(asked === name ? '127.0.0.1' : asked, ...rest);
  }, host);
}

describe('proxies and certificates, in an extension host that patches the network modules', function () {
  this.timeout(60_000);
  let server, editor, window;
  /** Fronts of the one OAuth server: with a CA that the system trusts, a private one, and client certificates. */
  let trusted, unknown, mutual;
  let editorProxy, ownProxy, secureProxy;

  before(async function () {
    this.timeout(180_000);
    server = await startOAuthServer();
    trusted = await startTlsServer(server.issuer);
    unknown = await startTlsServer(server.issuer);
    mutual = await startTlsServer(server.issuer, { requireClientCertificate: true, hosts });
    editorProxy = await startProxy({ ports: [trusted.port, unknown.port], password: 'editor-password' });
    ownProxy = await startProxy({ ports: [mutual.port], password: 'p@ss:word/100%' });
    secureProxy = await startProxy({ ports: [mutual.port], tls: mutual.authority.issue(['127.0.0.1']) });

    const wrongPassword = `http://proxy-user:wrong-password@${ownProxy.host}`;
    const providers = {
      plain: { ...entry(trusted.proxiedUrl), cli: true, relay: { upstream: `${trusted.proxiedUrl}/api` } },
      system: entry(trusted.url),
      untrusted: entry(unknown.url),
      blocked: entry(mutual.proxiedUrl),
      ca: entry(unknown.url, { caFile: unknown.files.caFile }),
      'ca-proxied': entry(unknown.proxiedUrl, { caFile: unknown.files.caFile }),
      'ca-other': entry(unknown.url, { caFile: mutual.files.caFile }),
      mutual: entry(mutual.url, mutual.files),
      anonymous: entry(mutual.url, { caFile: mutual.files.caFile }),
      own: entry(mutual.proxiedUrl, { ...mutual.files, proxy: ownProxy.url }),
      'own-wrong': entry(mutual.proxiedUrl, { ...mutual.files, proxy: wrongPassword }),
      'by-ip': entry(`https://${PROXIED_IP}:${mutual.port}`, mutual.files),
      ...Object.fromEntries(followers.map((key) => [key, entry(mutual.proxiedUrl, mutual.files)])),
    };
    const { settings, env } = trustInSystem(trusted.files.caFile);
    editor = await startEditor({
      settings: {
        ...settings,
        'tokenflow.providers': providers,
        'tokenflow.openBrowser': false,
        'http.proxy': editorProxy.url,
      },
      env,
    });
    window = await editor.openWindow();
  });
  beforeEach(() => clearNotices([window]));
  after(async () => {
    await editor?.close();
    for (const part of [secureProxy, ownProxy, editorProxy, mutual, unknown, trusted, server]) await part?.close();
  });

  function entry(origin, network) {
    const endpoints = { device: `${origin}/device/auth`, token: `${origin}/token`, userinfo: `${origin}/me` };
    return { label: 'Acme', clientId: server.clients.public.clientId, endpoints, network };
  }

  /** Signs in and refreshes, and returns the requests that came through `front` meanwhile. */
  async function assertWorks(key, front) {
    const id = `tokenflow-${key}`;
    const earlier = front.requests.length;
    const { accessToken } = await signInThroughApi(window, server, { id, scopes, account: 'alice' });
    await window.api.executeCommand('tokenflow.reportRejected', id, accessToken);
    const session = await window.api.getSession(id, scopes, { silent: true });
    assert.notEqual(session.accessToken, accessToken);
    assert.equal(server.checkAccessToken(session.accessToken).account, 'alice');
    const requests = front.requests.slice(earlier);
    assert.ok(requests.filter(({ path }) => path === '/token').length >= 2);
    return requests;
  }

  async function assertRefused(key, message) {
    const earlier = server.requests().length;
    const session = window.api.getSession(`tokenflow-${key}`, scopes, { createIfNone: true });
    await window.ui.answerDialog('Allow');
    await assert.rejects(session, message);
    await window.ui.notification(message).waitFor();
    await window.screenshot(`network-${key}`);
    assert.equal(server.requests().length, earlier);
  }

  const tunnelsTo = (proxy, { port }) =>
    proxy.tunnels.filter(({ target, status }) => target === `${PROXIED_HOST}:${port}` && status === 200);

  describe("the editor's settings", () => {
    it('reach a host that only http.proxy knows, with its password', async () => {
      await assertWorks('plain', trusted);
      assert.notEqual(tunnelsTo(editorProxy, trusted).length, 0);
    });

    it('carry the requests of a relay too', async () => {
      const { out } = await runProgram(join(editor.globalStorage, 'bin', 'tokenflow'), ['relay', 'plain']);
      assert.equal((await call(JSON.parse(out), '/whoami')).json.sub, 'alice');
    });

    it("trust the system's certificates", () => assertWorks('system', trusted));

    it('refuse a private CA, and name the cure', () => assertRefused('untrusted', /is not trusted.*network\.caFile/));

    it('say when the proxy will not connect', () => assertRefused('blocked', /The proxy did not connect.*403/));
  });

  describe("a provider's own network settings", () => {
    it('trust a private CA', () => assertWorks('ca', unknown));

    it('trust it for that provider alone', async () => {
      await assertRefused('ca-other', /is not trusted/);
      await clearNotices([window]);
      await assertRefused('untrusted', /is not trusted/);
    });

    it('still go through http.proxy where they name no proxy', async () => {
      await assertWorks('ca-proxied', unknown);
      assert.notEqual(tunnelsTo(editorProxy, unknown).length, 0);
    });

    it('present a client certificate', async () => {
      const requests = await assertWorks('mutual', mutual);
      assert.deepEqual([...new Set(requests.map(({ client }) => client))], ['editor']);
    });

    it('say when one is wanted but missing', () => assertRefused('anonymous', /wants? a client certificate/));

    it('use their own proxy with its password, in place of http.proxy', async () => {
      await assertWorks('own', mutual);
      assert.notEqual(tunnelsTo(ownProxy, mutual).length, 0);
    });

    it('say that the proxy password is wrong, and do not log it', async () => {
      await assertRefused('own-wrong', /The proxy wants a valid password/);
      const log = await window.log();
      assert.match(log, /own-wrong: sign-in ended/);
      assert.doesNotMatch(log, /wrong-password|editor-password|p(@|%40)ss/);
    });
  });

  describe('an entry with certificates of its own and no proxy', () => {
    const useProxy = (proxy, noProxy) => editor.updateSettings({ 'http.proxy': proxy, 'http.noProxy': noProxy });

    it('checks the certificate of an IP address behind http.proxy', async () => {
      await useProxy(ownProxy.url);
      await assertWorks('by-ip', mutual);
      assert.equal(ownProxy.tunnels.at(-1).target, `${PROXIED_IP}:${mutual.port}`);
    });

    it('trusts its caFile for an https proxy too', async () => {
      await useProxy(secureProxy.url);
      await assertWorks('secure', mutual);
      assert.notEqual(tunnelsTo(secureProxy, mutual).length, 0);
    });

    it('tells a refused tunnel, a wrong password and a proxy that is down apart', async () => {
      const down = await startProxy({ ports: [] });
      await down.close();
      for (const [proxy, message] of [
        [editorProxy.url, /The proxy did not connect.*403/],
        [`http://proxy-user:wrong-100%@${ownProxy.host}`, /The proxy wants a valid password/],
        [`http://proxy-user:wrong-password@${ownProxy.host}`, /The proxy wants a valid password/],
        [down.url.replace('//', '//user:wrong-password@'), new RegExp(`reach the proxy ${down.host} .ECONNREFUSED`)],
        [`socks5://${down.host}`, new RegExp(`reach the proxy ${down.host} .SOCKS`)],
      ]) {
        await useProxy(proxy);
        await assertRefused('refused', message);
        await clearNotices([window]);
      }
      assert.doesNotMatch(await window.log(), /wrong-password|wrong-100/);
    });

    it("follows the system's proxy or PAC file", async function () {
      this.timeout(180_000);
      await useProxy(undefined);
      await editor.updateSettings({ 'http.useLocalProxyConfiguration': true });
      await answerAsSystem(window, `HTTPS ${secureProxy.host}; DIRECT`);
      const earlier = secureProxy.tunnels.length;
      const requests = await assertWorks('pac', mutual);
      assert.equal(secureProxy.tunnels.length - earlier, requests.length);
    });

    it('goes straight to a host in http.noProxy', async () => {
      await useProxy(ownProxy.url, [PROXIED_HOST]);
      await resolveToLoopback(window, PROXIED_HOST);
      const earlier = ownProxy.tunnels.length;
      await assertWorks('exempt', mutual);
      assert.equal(ownProxy.tunnels.length, earlier);
    });
  });
});
