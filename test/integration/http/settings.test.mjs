import assert from 'node:assert/strict';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { networkRoute } from '../../../src/http/network.ts';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { startProxy } from '../../support/proxy.mjs';
import { createAuthority } from '../../support/tls-certificates.mjs';
import { PROXIED_HOST, startTlsServer } from '../../support/tls.mjs';
import { makeServices, providerOf, signIn } from '../../unit/providers/rig.mjs';

const LOCK = { cipher: 'aes-256-cbc', passphrase: 'sesame' };
/** Made for these tests with `openssl pkcs12 -export`, since Node cannot write that format. */
const fixture = (name) => join(import.meta.dirname, '../../fixtures/certificates', name);
const keyOf = ({ files }) => createPrivateKey(readFileSync(files.keyFile));

describe('network settings', () => {
  let server, started;
  const start = async (starting) => started[started.push(await starting) - 1];
  const front = (options) => start(startTlsServer(server.issuer, options));
  function provider(url, network, services) {
    const endpoints = { device: `${url}/device/auth`, token: `${url}/token` };
    return providerOf({ clientId: 'editor', scopes: ['openid'], endpoints, network }, makeServices(services));
  }
  async function save(tls, name, content) {
    await writeFile(join(tls.folder, name), content);
    return join(tls.folder, name);
  }

  before(async () => (server = await startOAuthServer()));
  after(() => server.close());
  beforeEach(() => (started = []));
  afterEach(() => Promise.all(started.map((part) => part.close())));

  it('carry a sign-in and a refresh through a proxy’s password, a private CA and mutual TLS', async () => {
    const tls = await front({ requireClientCertificate: true });
    const proxy = await start(startProxy({ ports: [tls.port], password: 'p@ss:w%rd ü' }));
    const acme = provider(tls.proxiedUrl, { ...tls.files, proxy: proxy.url });
    const tokens = await acme.refresh(await signIn(acme, { onCode: ({ userCode }) => server.approve(userCode) }));
    assert.equal(server.checkAccessToken(tokens.accessToken).account, 'alice');
    assert.deepEqual([...new Set(tls.requests.map(({ client }) => client))], ['editor']);
    assert.equal(proxy.tunnels.length, tls.requests.length);
  });

  it('are needed for a private CA, and no other CA will do', async () => {
    const tls = await front();
    await assert.rejects(provider(tls.url).probe(), { code: 'certificateUntrusted' });
    const caFile = await save(tls, 'other.pem', createAuthority('Other').cert);
    await assert.rejects(provider(tls.url, { caFile }).probe(), { code: 'certificateUntrusted' });
    assert.deepEqual(tls.requests, []);
  });

  const savedAs = {
    'with CRLF and a byte-order mark': (pem) => `\ufeff${pem.replaceAll('\n', '\r\n')}`,
    'as UTF-16': (pem) => Buffer.from(`\ufeff${pem.replaceAll('\n', '\r\n')}`, 'utf16le'),
    'as DER': (pem) => new X509Certificate(pem).raw,
    'indented, after a comment and another CA': (pem) =>
      `# Zürich\n${createAuthority('B').cert}${pem.replace(/^/gm, '  ')}`,
  };
  for (const [name, convert] of Object.entries(savedAs)) {
    it(`read a CA under ~ that was saved ${name}`, async () => {
      const tls = await front();
      await save(tls, 'saved', convert(await readFile(tls.files.caFile, 'utf8')));
      await provider(tls.url, { caFile: '~/saved' }, { home: tls.folder }).probe();
      assert.equal(tls.requests.length, 1);
    });
  }

  it('take a certificate and its key from one file', async () => {
    const tls = await front({ requireClientCertificate: true });
    const { caFile, certFile, keyFile } = tls.files;
    const both = await save(tls, 'both.pem', (await readFile(keyFile, 'utf8')) + (await readFile(certFile, 'utf8')));
    await provider(tls.url, { caFile, certFile: both }).probe();
    assert.equal(tls.requests[0].client, 'editor');
  });

  for (const [reason, options] of [
    ['CERT_HAS_EXPIRED', { expiresAt: Date.now() - 60_000 }],
    ['ALTNAME', { hosts: ['b.test'] }],
  ]) {
    it(`still refuse a server with ${reason}`, async () => {
      const tls = await front(options);
      await assert.rejects(provider(tls.url, tls.files).probe(), {
        code: 'certificateInvalid',
        message: new RegExp(reason),
      });
    });
  }

  it('point to a missing client certificate, whether the server sends an alert or just hangs up', async () => {
    const tls = await front({ requireClientCertificate: true });
    await assert.rejects(provider(tls.url, { caFile: tls.files.caFile }).probe(), {
      code: /^(clientCertificateRefused|secureConnectionClosed)$/,
    });
  });

  it('name the field and the cause for each file that is unfit', async () => {
    const tls = await front();
    const env = { WRONG: 'open says me' };
    const fails = (change, code) => {
      const message = new RegExp(`"field":"${Object.keys(change)[0]}"`);
      return assert.rejects(provider(tls.url, { ...tls.files, ...change }, { env }).probe(), { code, message });
    };
    const locked = (format) => save(tls, format, keyOf(tls).export({ type: 'pkcs8', format, ...LOCK }));
    await fails({ caFile: join(tls.folder, 'absent') }, 'networkFileUnreadable');
    await fails({ keyFile: join(tls.folder, 'absent') }, 'networkFileUnreadable');
    await fails({ caFile: await save(tls, 'empty', '') }, 'networkFileInvalid');
    await fails({ caFile: fixture('open.pfx') }, 'networkFileIsPkcs12');
    await fails({ keyFile: fixture('open.pfx') }, 'networkFileIsPkcs12');
    await fails({ certFile: tls.files.keyFile }, 'networkFileIsKey');
    await fails({ certFile: tls.files.certFile, keyFile: undefined }, 'networkKeyMissing');
    await fails({ keyFile: tls.files.certFile }, 'networkKeyInvalid');
    await fails({ keyFile: await save(tls, 'key', createAuthority().issue(['b']).key) }, 'networkKeyMismatch');
    await fails({ keyFile: await locked('pem') }, 'networkFileEncrypted');
    await fails({ keyFile: await locked('der') }, 'networkFileEncrypted');
    await fails({ keyFile: await locked('pem'), passphraseEnv: 'WRONG' }, 'networkPassphraseWrong');
    await fails({ certFile: fixture('locked.pfx') }, 'networkFileEncrypted');
    await fails({ certFile: fixture('locked.pfx'), passphraseEnv: 'WRONG' }, 'networkPassphraseWrong');
    await fails({ certFile: fixture('rc2.pfx') }, 'networkPkcs12Unusable');
    const unset = provider(tls.url, { ...tls.files, passphraseEnv: 'UNSET' }, { env });
    await assert.rejects(unset.probe(), { code: 'networkPassphraseUnset', details: { variable: 'UNSET' } });
  });

  it('present a client certificate from a .pfx file, and with a key in DER or with a passphrase', async () => {
    const tls = await front({ requireClientCertificate: true, clientCa: await readFile(fixture('client.pem'), 'utf8') });
    const saved = (options) => save(tls, 'key', keyOf(tls).export(options));
    const presents = async (change) => {
      await provider(tls.url, { ...tls.files, ...change }, { env: { PASS: LOCK.passphrase } }).probe();
      return tls.requests.at(-1).client;
    };
    assert.equal(await presents({ certFile: fixture('open.pfx'), keyFile: undefined }), 'packed');
    for (const type of ['pkcs8', 'sec1']) {
      assert.equal(await presents({ keyFile: await saved({ type, format: 'der' }) }), 'editor');
      assert.equal(await presents({ keyFile: await saved({ type, format: 'pem', ...LOCK }), passphraseEnv: 'PASS' }), 'editor');
    }
    assert.equal(await presents({ certFile: fixture('locked.pfx'), keyFile: undefined, passphraseEnv: 'PASS' }), 'packed');
  });

  it('tell a wrong proxy password, a refused tunnel and a proxy that is down apart', async () => {
    const tls = await front();
    const proxy = await startProxy({ ports: [], password: 'right' });
    const probe = (url) => provider(tls.proxiedUrl, { ...tls.files, proxy: url }).probe();
    const host = new URL(tls.proxiedUrl).host;
    try {
      await assert.rejects(probe(proxy.url.replace('right', 'wrong')), {
        code: 'proxyAuthentication',
        details: { host },
      });
      await assert.rejects(probe(proxy.url), { code: 'proxyRefused', details: { host, status: 403 } });
    } finally {
      await proxy.close();
    }
    await assert.rejects(probe(proxy.url), {
      code: 'proxyUnreachable',
      details: { proxy: proxy.host, reason: 'ECONNREFUSED' },
    });
  });

  it('use a proxy that the editor ignores for its lack of a scheme, except for loopback', async () => {
    const tls = await front();
    const proxy = await start(startProxy({ ports: [tls.port] }));
    await provider(tls.proxiedUrl, tls.files, { editorProxy: () => proxy.host }).probe();
    await provider(tls.proxiedUrl, tls.files, { env: { HTTPS_PROXY: proxy.host } }).probe();
    await provider(tls.url, tls.files, { editorProxy: () => proxy.host }).probe();
    assert.deepEqual([proxy.tunnels.length, tls.requests.length], [2, 3]);
  });

  for (const [list, exempt] of [
    ['*', true],
    ['other.test, SSO.tokenflow.test', true],
    ['.tokenflow.test', true],
    ['*.tokenflow.test', true],
    ['flow.test', false],
    ['sso.tokenflow.test:1', false],
    [',', false],
  ]) {
    it(`${exempt ? 'pass by' : 'use'} the proxy of the environment with NO_PROXY=${list}`, async () => {
      const env = { HTTPS_PROXY: '127.0.0.1:3128', NO_PROXY: list };
      const machine = { home: '/nonexistent', env, editorProxy: () => undefined };
      const route = await networkRoute(new URL(`https://${PROXIED_HOST}`), {}, machine);
      await route.close();
      assert.equal(route.proxy, exempt ? undefined : '127.0.0.1:3128');
    });
  }
});
