import assert from 'node:assert/strict';
import { existsSync, lstatSync, readFileSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { parseHosts, putHostsEntry, readHostsFile, removeHostsEntries } from '../../../src/files/hosts-file.ts';
import { assertPrivate, notOn } from '../../support/platform.mjs';
import { useScratch } from '../../support/scratch.mjs';

const OURS = { host: 'github.com', user: 'zoë', token: 'gho_ours' };
const summary = ({ credentials }) => credentials.map(({ host, user, token }) => `${host} ${user} ${token}`);
const never = () => false;
const isOurs = (token) => token === OURS.token;

describe('hosts.json and apps.json', () => {
  const at = useScratch();
  const file = () => at('hosts.json');
  const text = () => readFileSync(file(), 'utf8');

  describe('reading', () => {
    for (const [name, content] of Object.entries({
      'a clean file': '{"github.com":{"user":"octo","oauth_token":"gho_A"}}',
      'a key with a client id': '{"github.com:Iv1.b50":{"user":"octo","oauth_token":"gho_A","githubAppId":"Iv1.b50"}}',
      'a key written as an address': '{" HTTPS://GitHub.com:443/ ":{"user":"octo","oauth_token":"gho_A"}}',
      'other spellings of the fields': '{"github.com":{"User":" octo ","oauthToken":" gho_A\\r\\n"}}',
      'comments and trailing commas': '// mine\r\n{"github.com":{"user":"octo",/* x */"oauth_token":"gho_A",},}',
      'no-break spaces': '{\u00A0"github.com":\u00A0{"user":"octo","oauth_token":"gho_A\u200B"}}',
    })) {
      it(`understands ${name}`, () => {
        const reading = parseHosts(content, 'file');
        assert.deepEqual(summary(reading), ['github.com octo gho_A']);
        assert.deepEqual(reading.problems, []);
      });
    }

    it('keeps ports and look-alike hosts apart', () => {
      const keys = ['github.com.example', 'github.com:8443:Iv1.x', 'github.com@example.com', 'example.com/github.com'];
      const content = JSON.stringify(Object.fromEntries(keys.map((key) => [key, { oauth_token: 'a' }])));
      const hosts = parseHosts(content, 'file').credentials.map(({ host }) => host);
      assert.deepEqual(hosts, ['github.com:8443', 'github.com.example']);
    });

    it('names each bad entry, and still gives the good ones', () => {
      const entries = { a: null, b: { user: 'u' }, c: { oauth_token: 'x y' }, d: { user: 'u', oauth_token: 't' } };
      const reading = parseHosts(JSON.stringify(entries), 'file');
      assert.deepEqual(summary(reading), ['d u t']);
      assert.deepEqual(reading.problems.map(({ details }) => details.host).sort(), ['a', 'b', 'c']);
    });

    it('says where a file is broken, without quoting it', async () => {
      writeFileSync(file(), '{\r\n  "github.com": {"oauth_token": gho_secret}}');
      const [problem] = (await readHostsFile(file())).problems;
      assert.deepEqual([problem.code, problem.details], ['fileSyntax', { file: file(), line: 2, column: 33 }]);
    });

    it('finds no token in any half-written file', () => {
      const whole = '{"github.com":{"user":"octo","oauth_token":"gho_A"}}';
      for (let length = 0; length < whole.length; length++) {
        assert.throws(() => parseHosts(whole.slice(0, length), 'file'), { code: length ? 'fileSyntax' : 'fileEmpty' });
      }
    });

    it('survives very deep nesting', () => {
      assert.throws(() => parseHosts('['.repeat(500_000), 'file'), { name: 'TokenFlowError' });
    });
  });

  describe('writing', () => {
    it('makes a private file in a private folder', async () => {
      await putHostsEntry(at('new', 'hosts.json'), OURS, never);
      const written = JSON.parse(readFileSync(at('new', 'hosts.json'), 'utf8'));
      assert.deepEqual(written, { 'github.com': { user: 'zoë', oauth_token: 'gho_ours' } });
      assertPrivate(at('new'), at('new', 'hosts.json'));
    });

    const withSymlinks = notOn('win32', 'Only administrators may make symlinks on Windows');
    withSymlinks.it('removes a file that held only our entry, and keeps a symlink to it', async () => {
      symlinkSync(at('dotfiles', 'real.json'), file());
      await putHostsEntry(file(), OURS, never);
      assert.match(readFileSync(at('dotfiles', 'real.json'), 'utf8'), /gho_ours/);
      await removeHostsEntries(file(), isOurs);
      assert.deepEqual([lstatSync(file()).isSymbolicLink(), existsSync(file())], [true, false]);
    });

    it("leaves another tool's token unless it may be replaced, and then keeps the entry's other fields", async () => {
      const before = '{"GitHub.com": {"user": "octo", "oauth_token": "gho_theirs", "n": 12345678901234567890}}';
      writeFileSync(file(), before);
      assert.equal(await putHostsEntry(file(), OURS, never), false);
      assert.equal(text(), before);
      assert.equal(await putHostsEntry(file(), OURS, () => true), true);
      assert.equal(text(), before.replace('octo', 'zo\\u00eb').replace('gho_theirs', 'gho_ours'));
      await removeHostsEntries(file(), isOurs);
      assert.match(text(), /^\{"GitHub.com": \{ *"n": 12345678901234567890\}\}$/);
    });

    it('never replaces a file that it cannot parse', async () => {
      writeFileSync(file(), '{"a": {"oauth_token": "gho_ours"');
      await assert.rejects(putHostsEntry(file(), OURS, never), { code: 'fileSyntax' });
      await assert.rejects(removeHostsEntries(file(), isOurs), { code: 'fileSyntax' });
      assert.equal(text(), '{"a": {"oauth_token": "gho_ours"');
    });

    it('fills an empty file only once no tool can be writing it', async () => {
      writeFileSync(file(), '');
      await assert.rejects(putHostsEntry(file(), OURS, never), { code: 'fileEmpty' });
      utimesSync(file(), 1e9, 1e9);
      assert.equal(await putHostsEntry(file(), OURS, never), true);
    });

    it('keeps the comments around an entry that it removes', async () => {
      writeFileSync(file(), '{"a": 1, // about a\n "github.com": {"oauth_token": "gho_ours"} /* last */}');
      await removeHostsEntries(file(), isOurs);
      assert.equal(text(), '{"a": 1 // about a\n  /* last */}');
    });

    it('restores any file byte for byte after adding and removing our entry', async () => {
      const key = fc.oneof(fc.string(), fc.constantFrom('github.com:Iv1.x', 'ghe.example', '__proto__'));
      const others = fc.dictionary(key, fc.jsonValue({ maxDepth: 2, stringUnit: 'grapheme' }), { minKeys: 1 });
      const saved = fc.record({
        indent: fc.constantFrom(0, 2, '\t'),
        lineEnd: fc.constantFrom('\n', '\r\n'),
        start: fc.constantFrom('', '\uFEFF', '// note\n'),
        encoding: fc.constantFrom('utf8', 'utf16le'),
      });
      const restores = async (entries, { indent, lineEnd, start, encoding }) => {
        const before = Buffer.from((start + JSON.stringify(entries, null, indent)).replaceAll('\n', lineEnd), encoding);
        writeFileSync(file(), before);
        await putHostsEntry(file(), OURS, never);
        assert.ok(summary(await readHostsFile(file())).includes('github.com zoë gho_ours'));
        await removeHostsEntries(file(), isOurs);
        assert.equal(readFileSync(file(), encoding), before.toString(encoding));
      };
      await fc.assert(fc.asyncProperty(others, saved, restores), { seed: 3, numRuns: 60 });
    });
  });
});
