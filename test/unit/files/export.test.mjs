import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { wouldReplace, writeExport } from '../../../src/files/export.ts';
import { linearFields } from '../../../src/files/token-cache.ts';
import { assertPrivate } from '../../support/platform.mjs';
import { useScratch } from '../../support/scratch.mjs';

describe('exporting', () => {
  const at = useScratch();
  const fields = linearFields({ accessToken: 'new', issuedAt: 0 }, 'agent');
  const written = { access_token: 'new', token_type: 'Bearer', expires_at: '0001-01-01T00:00:00Z', auth_mode: 'agent' };

  it('replaces the old tokens, keeps the other fields, and makes the file private', async () => {
    assert.equal(await wouldReplace(at('token'), 'linear'), false);
    writeFileSync(at('token'), '{"access_token": "old", "refresh_token": "old", "team": "x"}', { mode: 0o644 });
    assert.equal(await wouldReplace(at('token'), 'linear'), true);
    await writeExport(at('token'), 'linear', fields);
    assert.deepEqual(JSON.parse(readFileSync(at('token'), 'utf8')), { ...written, team: 'x' });
    assertPrivate(at('token'));
  });

  it('turns a bare token into JSON', async () => {
    writeFileSync(at('token'), 'lin_api_old\n');
    await writeExport(at('token'), 'linear', fields);
    assert.deepEqual(JSON.parse(readFileSync(at('token'), 'utf8')), written);
  });

  for (const [format, content] of [
    ['linear', '{"access_token": "half'],
    ['linear', '{"name": "package"}'],
    ['bareToken', '{"access_token": "A", "refresh_token": "R"}'],
    ['clientd', 'some notes\n'],
  ]) {
    it(`does not put ${format} over ${JSON.stringify(content)}`, async () => {
      writeFileSync(at('file'), content);
      await assert.rejects(writeExport(at('file'), format, fields), { code: 'exportOverOtherFile' });
      assert.equal(readFileSync(at('file'), 'utf8'), content);
    });
  }
});
