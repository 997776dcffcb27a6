import assert from 'node:assert/strict';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { publishToken, unpublishToken } from '../../../src/files/published-file.ts';
import { useScratch } from '../../support/scratch.mjs';

const TOKENS = { accessToken: 'A', refreshToken: 'R', idToken: 'I', issuedAt: 1.9e12, expiresAt: 1.9e12 + 60_000 };

describe('published files', () => {
  const at = useScratch();
  const publish = (format, tokens = TOKENS) => publishToken(at('file'), format, tokens, () => {});
  const unpublish = (format) => unpublishToken(at('file'), format, (token) => token === 'A');
  const text = () => readFileSync(at('file'), 'utf8');

  it('hold the access token alone', async () => {
    await publish('jsonFile');
    const expected = {
      access_token: 'A',
      token_type: 'Bearer',
      expires_in: 60,
      expires_at: '2030-03-17T17:47:40.000Z',
    };
    assert.deepEqual(JSON.parse(text()), expected);
    await unpublish('jsonFile');
    assert.equal(existsSync(at('file')), false);
  });

  it('lose an expiry that no longer holds', async () => {
    await publish('jsonFile');
    await publish('jsonFile', { accessToken: 'B', issuedAt: 0 });
    assert.deepEqual(JSON.parse(text()), { access_token: 'B', token_type: 'Bearer' });
  });

  it('keep the fields of others', async () => {
    const before = '{\r\n\t// mine\r\n\t"email": "a@example.com"\r\n}';
    writeFileSync(at('file'), before);
    await publish('jsonFile');
    assert.match(text(), /"access_token": "A"[^]*"email"/);
    await unpublish('jsonFile');
    assert.equal(text(), before);
  });

  it('are not removed once they hold the token of another', async () => {
    writeFileSync(at('file'), 'B\n');
    await unpublish('tokenFile');
    assert.equal(text(), 'B\n');
  });

  for (const [format, content, code] of [
    ['tokenFile', 'alias a=b\nalias c=d\n', 'publishOverOtherFile'],
    ['jsonFile', '{"access_token": "B", "refresh_token": "only copy"}', 'publishOverOtherFile'],
    ['jsonFile', '{"half": ', 'fileSyntax'],
  ]) {
    it(`do not replace ${JSON.stringify(content)} as a ${format}`, async () => {
      writeFileSync(at('file'), content);
      await assert.rejects(publish(format), { code });
      assert.equal(text(), content);
    });
  }
});
