import assert from 'node:assert/strict';
import fc from 'fast-check';
import { redact } from '../../../src/editor/diagnose/redact.ts';
import { plain, relativeTime } from '../../../src/editor/text.ts';

describe('text from outside', () => {
  it('never forms a link, an icon, a line break or a change of direction', () => {
    const pieces = fc.constantFrom('[', ']', '(', ')', '$', 'command:x', '\n', '\u0000', '\u202e', '\u2028', ' ', 'a');
    const property = fc.property(fc.array(pieces, { maxLength: 12 }), (parts) => {
      assert.doesNotMatch(plain(parts.join('')), /\]\(|\$\(|[\p{Cc}\u202e\u2028]/u);
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });

  it('loses exactly the characters that Unicode classes as controls, line breaks or changes of direction', () => {
    for (let code = 0; code <= 0x1ffff; code++) {
      const character = String.fromCodePoint(code);
      const kept = character.replace(/[\p{Cc}\p{Zl}\p{Zp}]/u, ' ').replace(/\p{Bidi_Control}/u, '');
      assert.equal(plain(`a${character}b`), `a${kept}b`);
    }
  });

  it('stays as it is where it is ordinary', () => {
    for (const text of ['Zoë (work)', 'a[0] costs $5', '山田 太郎', 'C:\\Users\\me']) assert.equal(plain(text), text);
  });

  it('is cut where it is too long to read', () => {
    assert.equal(plain('x'.repeat(5000)), `${'x'.repeat(600)}…`);
  });
});

describe('a relative time', () => {
  for (const [deltaMs, words] of [
    [45_000, 'in 45 seconds'],
    [3_600_000, 'in 60 minutes'],
    [-7_200_000, '2 hours ago'],
    [604_800_000, 'in 7 days'],
  ]) {
    it(`reads "${words}"`, () => assert.equal(relativeTime(deltaMs, 'en'), words));
  }
});

describe('a problem in a public report', () => {
  const cases = [
    [
      { host: 'sso.corp.example', reason: 'ENOTFOUND' },
      { host: '‹host›', reason: 'ENOTFOUND' },
    ],
    [{ reason: 'invalid_grant: alice@corp.example is locked' }, { reason: 'invalid_grant' }],
    [{ reason: 'HTTP 403 HTML: Corp Firewall' }, { reason: 'HTTP 403' }],
    [{ reason: 'Ask alice for access' }, { reason: '‹reason›' }],
    [
      { file: '/home/alice/.config/github-copilot/hosts.json', line: 3 },
      { file: 'hosts.json', line: 3 },
    ],
    [
      { file: '/home/alice/corp.token', user: 'alice' },
      { file: '‹file›', user: '‹user›' },
    ],
    [{ expected: 'https://sso.corp.example' }, { expected: '‹expected›' }],
  ];
  for (const [details, shown] of cases) {
    it(`shows ${JSON.stringify(shown)}`, () => assert.deepEqual(redact({ code: 'any', details }).details, shown));
  }
});
