import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { decodeText, encodeText, MAX_FILE_BYTES, readText } from '../../../src/files/text.ts';
import { useScratch } from '../../support/scratch.mjs';

describe('reading text', () => {
  const at = useScratch();

  for (const [name, hex] of Object.entries({
    'UTF-8': '7bc3ab7d',
    'UTF-8 with a mark': 'efbbbf7bc3ab7d',
    'UTF-16 LE with a mark': 'fffe7b00eb007d00',
    'UTF-16 LE': '7b00eb007d00',
    'UTF-16 BE with a mark': 'feff007b00eb007d',
    'UTF-16 BE': '007b00eb007d',
    'UTF-32 LE with a mark': 'fffe00007b000000eb0000007d000000',
    'UTF-32 BE': '0000007b000000eb0000007d',
    'Windows-1252': '7beb7d',
  })) {
    it(`decodes ${name}, and saves it again byte for byte`, () => {
      const content = decodeText(Buffer.from(hex, 'hex'), 'file');
      assert.equal(content.text, '{ë}');
      assert.equal(encodeText(content).toString('hex'), hex);
    });
  }

  it('either refuses any bytes or keeps them all', () => {
    const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 0xff, 0xfe, 0x7b));
    const keeps = (numbers) => {
      const bytes = Buffer.from(numbers);
      let content;
      try {
        content = decodeText(bytes, 'file');
      } catch (error) {
        return error.code === 'fileNotText';
      }
      return encodeText(content).equals(bytes);
    };
    fc.assert(fc.property(fc.array(byte), keeps), { seed: 1, numRuns: 3000 });
  });

  it('takes a missing file for no problem', async () => {
    assert.equal(await readText(at('none', 'file')), undefined);
  });

  it('reads 1 MiB and refuses more', async () => {
    writeFileSync(at('full'), 'x'.repeat(MAX_FILE_BYTES));
    writeFileSync(at('over'), 'x'.repeat(MAX_FILE_BYTES + 1));
    assert.equal((await readText(at('full'))).text.length, 1024 * 1024);
    await assert.rejects(readText(at('over')), { code: 'fileTooLarge', details: { file: at('over') } });
  });

  it('refuses a folder', async () => {
    mkdirSync(at('folder'));
    await assert.rejects(readText(at('folder')), { code: 'fileNotRegular' });
  });
});
