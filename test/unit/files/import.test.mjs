import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { readImportable, recognise, usualFiles } from '../../../src/files/import.ts';
import { linearFields, tokenFields } from '../../../src/files/token-cache.ts';
import { useScratch } from '../../support/scratch.mjs';

const NOW = Date.UTC(2030, 0, 1);
const times = { now: NOW, modifiedAt: NOW - 600_000 };
const read = (content) => recognise(typeof content === 'string' ? content : JSON.stringify(content), 'file', times);

describe('recognising a credential file', () => {
  const at = useScratch();

  for (const content of [
    'lin_api_A',
    ' lin_api_A \r\n\r\n',
    '"lin_api_A"',
    'Bearer lin_api_A',
    '# work\nlin_api_A\n',
  ]) {
    it(`takes ${JSON.stringify(content)} for a bare token`, () => {
      assert.deepEqual(read(content), { format: 'bareToken', tokens: { accessToken: 'lin_api_A', issuedAt: NOW } });
    });
  }

  for (const content of [
    'API_KEY=abc123',
    'export ACME_TOKEN="abc123" # mine\r\n',
    "$env:ACME_TOKEN = 'abc123'",
    'token: abc123',
    'ACCESS_TOKEN=abc123\nREFRESH_TOKEN=\nEXPIRES_IN=\n',
    '# env\nBASE_URL=https://a.example\napiKey=abc123\n',
    'access_token=abc123&scope=repo&token_type=bearer',
    'scope=repo&access_token=abc%3123',
  ]) {
    it(`takes the value out of ${JSON.stringify(content)}`, () => {
      assert.equal(read(content).tokens.accessToken, 'abc123');
    });
  }

  for (const token of ['YWJjMTIz==', 'QUJD=', 'sha256~Ab9=Cd3', 'MTIzOmFi=x9']) {
    it(`leaves the equals sign in the token ${token}`, () => assert.equal(read(token).tokens.accessToken, token));
  }

  for (const [content, code] of [
    ['null', 'fileUnknownFormat'],
    ['undefined\n', 'fileUnknownFormat'],
    ['None', 'fileUnknownFormat'],
    ['API_KEY=', 'fileNoSingleToken'],
    ['API_KEY=null', 'fileBadField'],
    ['API_KEY=$OTHER', 'fileNoSingleToken'],
    ['A_TOKEN=1\nB_TOKEN=2', 'fileNoSingleToken'],
    ['REFRESH_TOKEN=abc', 'fileNoSingleToken'],
    ['error=access_denied&error_description=no', 'fileNoSingleToken'],
  ]) {
    it(`refuses ${JSON.stringify(content)}`, () => assert.throws(() => read(content), { code }));
  }

  for (const expiry of [
    { expiry_date: NOW + 60_000 },
    { expiresOn: '2030-01-01T00:01:00Z' },
    { expiresOn: '2029-12-31 19:01:00.000000', expires_on: NOW / 1000 + 60 },
    { Expiration: '2030-01-01T00:01:00+00:00' },
  ]) {
    it(`reads the expiry ${JSON.stringify(expiry)}`, () => {
      assert.equal(read({ accessToken: 'A', ...expiry }).tokens.expiresAt, NOW + 60_000);
    });
  }

  it('reads a token cache', () => {
    const fields = { access_token: 'A', token_type: 'Bearer', refresh_token: 'R', scope: 'read write' };
    const tokens = { accessToken: 'A', tokenType: 'Bearer', refreshToken: 'R', scopes: ['read', 'write'] };
    assert.deepEqual(read({ ...fields, expires_in: '3600', expires_at: '2030-01-01T00:30:00Z' }), {
      format: 'tokenCache',
      tokens: { ...tokens, issuedAt: NOW - 1_800_000, expiresAt: NOW + 1_800_000 },
    });
  });

  it('counts a lone expires_in from when the file was saved', () => {
    assert.equal(read({ accessToken: 'A', ExpiresIn: 3600 }).tokens.expiresAt, NOW + 3_000_000);
  });

  it('keeps an expired token, whose refresh token may still work', () => {
    const { tokens } = read({ access_token: 'A', refresh_token: 'R', expires_at: 1.5e9 });
    assert.deepEqual([tokens.expiresAt, tokens.issuedAt < tokens.expiresAt], [1.5e12, true]);
  });

  it("reads Linear's zero time as no expiry, and its empty refresh token as none", () => {
    const fields = { access_token: 'A', refresh_token: '', expires_at: '0001-01-01T00:00:00Z', scope: 'read,write' };
    const { format, tokens } = read({ ...fields, auth_mode: 'agent' });
    assert.deepEqual([format, tokens.expiresAt, tokens.refreshToken], ['linear', undefined, undefined]);
    assert.deepEqual(tokens.scopes, ['read', 'write']);
  });

  for (const [content, code, field] of [
    [' \n', 'fileEmpty'],
    ['two words', 'fileUnknownFormat'],
    ['two\nlines', 'fileUnknownFormat'],
    ['{"name": "package"}', 'fileUnknownFormat'],
    ['[]', 'fileNotObject'],
    ['{"access_token": "A', 'fileSyntax'],
    ['{"refresh_token": "R"}', 'fileBadField', 'access_token'],
    ['{"access_token": "A", "refresh_token": 5}', 'fileBadField', 'refresh_token'],
    ['{"access_token": "A", "scope": "Çåäó"}', 'fileBadField', 'scope'],
    ['{"access_token": "A", "expires_in": "1h"}', 'fileBadField', 'expires_in'],
    ['{"access_token": "A", "expires_at": "01/02/2030"}', 'fileBadDate', 'expires_at'],
    ['{"access_token": "A", "access_token": "B"}', 'fileConflictingField', 'access_token'],
  ]) {
    it(`refuses ${JSON.stringify(content)} with ${code}`, () => {
      assert.throws(
        () => read(content),
        (error) => error.code === code && error.details.field === field,
      );
    });
  }

  it('gives usable tokens or a coded error for any fields', () => {
    const names = ['refresh_token', 'expires_in', 'expires_at', 'scope', 'token_type', 'auth_mode'];
    const fields = fc.dictionary(fc.constantFrom(...names), fc.oneof(fc.jsonValue(), fc.double(), fc.integer()));
    const holds = (others) => {
      try {
        const { issuedAt, expiresAt = Infinity } = read({ access_token: 'A', ...others }).tokens;
        return Number.isFinite(issuedAt) && issuedAt <= NOW && issuedAt < expiresAt;
      } catch (error) {
        return error.name === 'TokenFlowError';
      }
    };
    fc.assert(fc.property(fields, holds), { seed: 4, numRuns: 3000 });
  });

  it('reads back what it exports', () => {
    const word = fc.stringMatching(/^[\w.~+/=-]{1,40}$/);
    const absent = (arbitrary) => fc.option(arbitrary, { nil: undefined });
    const granted = fc.record({
      accessToken: word,
      refreshToken: absent(word),
      scopes: absent(fc.uniqueArray(word, { minLength: 1 })),
      expiresAt: absent(fc.integer({ min: NOW + 1000, max: NOW + 1e12 })),
    });
    const formats = fc.constantFrom(tokenFields, (tokens) => linearFields(tokens, 'user'));
    const readsBack = (tokens, format) => {
      const { accessToken, refreshToken, scopes, expiresAt } = read(format({ ...tokens, issuedAt: NOW })).tokens;
      assert.deepEqual({ accessToken, refreshToken, scopes, expiresAt }, { ...tokens });
    };
    fc.assert(fc.property(granted, formats, readsBack), { seed: 5, numRuns: 300 });
  });

  it('reads a token that PowerShell saved, and names a missing file', async () => {
    writeFileSync(at('token'), '\uFEFFlin_api_A\r\n', 'utf16le');
    assert.equal((await readImportable(at('token'), NOW)).tokens.accessToken, 'lin_api_A');
    await assert.rejects(readImportable(at('none'), NOW), { code: 'fileMissing' });
  });

  it('lists the files in the usual places', async () => {
    const files = [at('.config', 'linear', 'token'), at('.config', 'oauth2-clientd', 'work')];
    for (const tool of ['linear', 'oauth2-clientd']) mkdirSync(at('.config', tool), { recursive: true });
    for (const file of [...files, at('.config', 'oauth2-clientd', 'oauth2-clientd.conf')]) writeFileSync(file, '');
    assert.deepEqual(await usualFiles({ platform: process.platform, home: at(), env: {} }), files);
  });
});
