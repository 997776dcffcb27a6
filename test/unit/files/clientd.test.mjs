import assert from 'node:assert/strict';
import { webcrypto, createPrivateKey } from 'node:crypto';
import { clientdFields } from '../../../src/files/clientd.ts';
import { recognise } from '../../../src/files/import.ts';

const PASSWORD = 'zwölf Zeichen';
const NOW = Date.UTC(2030, 0, 1);
const tokens = { accessToken: 'A', refreshToken: 'R', tokenType: 'Bearer', scopes: ['mail'] };
const SESSION = {
  clientId: 'mail-client',
  clientSecret: 'secret',
  tokenEndpoint: 'https://sso.example/token',
  authorizeEndpoint: 'https://sso.example/authorize',
  redirectUri: 'http://localhost',
  scopes: ['mail', 'offline_access'],
  tokens: { ...tokens, issuedAt: NOW - 500, expiresAt: NOW + 3_599_500 },
};

describe("oauth2-clientd's session file", () => {
  let envelope;
  before(async () => void (envelope = await clientdFields(SESSION, PASSWORD)));
  const open = (change = {}) =>
    recognise(JSON.stringify({ ...envelope, ...change }), 'file', { now: NOW, modifiedAt: NOW });
  const params = (change) => ({ cryptoparams: { ...envelope.cryptoparams, ...change } });
  const damaged = (field) => ({ code: 'fileDamaged', details: { file: 'file', field } });

  it('is read back as it was written', () => {
    assert.deepEqual(open().unlock(PASSWORD), SESSION);
  });

  it('has the documented layout, as WebCrypto decrypts it', async () => {
    const bytes = (text) => {
      assert.match(text, /^([\w-]{4})*([\w-]{2}==|[\w-]{3}=)?$/);
      return Buffer.from(text, 'base64url');
    };
    const { subtle } = webcrypto;
    const der = createPrivateKey({ key: envelope.private_key, passphrase: PASSWORD }).export({
      type: 'pkcs8',
      format: 'der',
    });
    const rsa = await subtle.importKey('pkcs8', der, { name: 'RSA-OAEP', hash: 'SHA-256' }, false, ['unwrapKey']);
    const key = await subtle.unwrapKey('raw', bytes(envelope.cryptoparams.key), rsa, 'RSA-OAEP', 'AES-CTR', false, [
      'decrypt',
    ]);
    const counter = { name: 'AES-CTR', counter: bytes(envelope.cryptoparams.nonce), length: 128 };
    const inner = Buffer.from(await subtle.decrypt(counter, key, bytes(envelope.data))).toString();
    const { client, registration, tokendata } = JSON.parse(bytes(inner));
    assert.deepEqual(client, { client_id: 'mail-client', client_secret: 'secret' });
    assert.equal(registration.scope, 'mail offline_access');
    assert.equal(tokendata.expires_at, NOW / 1000 + 3599.5);
    assert.match(envelope.public_key, /^-----BEGIN PUBLIC KEY-----/);
  });

  it('is still read after its keys got Windows line ends and its base64 lost its padding', () => {
    const edited = {
      private_key: envelope.private_key.replaceAll('\n', '\r\n'),
      data: envelope.data.replaceAll('=', ''),
    };
    assert.deepEqual(open({ ...edited, ...params({ algo: 'aes' }) }).unlock(PASSWORD), SESSION);
  });

  it('tells a wrong password from damage', () => {
    for (const wrong of ['', 'another password'])
      assert.throws(() => open().unlock(wrong), { code: 'fileWrongPassword' });
  });

  it('names an unsupported cipher before it asks for the password', () => {
    const unsupported = { code: 'fileUnsupportedCipher', details: { file: 'file', cipher: 'AES-GCM' } };
    assert.throws(() => open(params({ mode: 'GCM' })), unsupported);
  });

  it('names the damaged part', () => {
    const shortKey = envelope.private_key.split('\n').toSpliced(5, 1).join('\n');
    assert.throws(() => open({ private_key: shortKey }), damaged('private_key'));
    assert.throws(() => open({ data: undefined }), damaged('data'));
    assert.throws(() => open(params({ nonce: 'AAAA' })), damaged('nonce'));
    assert.throws(() => open(params({ key: 'AAAA' })).unlock(PASSWORD), damaged('key'));
    assert.throws(() => open(params({ nonce: 'A'.repeat(22) })).unlock(PASSWORD), damaged('data'));
    assert.throws(() => open({ data: envelope.data.slice(0, -40) }).unlock(PASSWORD), damaged('data'));
  });
});
