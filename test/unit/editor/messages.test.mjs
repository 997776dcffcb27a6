import assert from 'node:assert/strict';
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { anchorsOf } from '../../support/manual.mjs';
import { importWithEditorStub } from '../../support/with-editor-stub.mjs';

const source = join(import.meta.dirname, '../../../src');

const problems = globSync('*/problems.ts', { cwd: source }).flatMap((file) =>
  [...readFileSync(join(source, file), 'utf8').matchAll(/^ {2}(\w+): (.+);$/gm)].map(([, code, names]) => ({
    code,
    names: names.match(/(?<=')\w+(?=')/g) ?? [],
  })),
);

describe('messages', () => {
  let words, pageFor;
  before(async () => {
    ({ describe: words, pageFor } = await importWithEditorStub('messages/describe.ts'));
  });
  const say = ({ code, names }, value) =>
    words(
      { code, details: Object.fromEntries(names.map((name) => [name, value(name)])) },
      { label: value('provider') },
    );

  it('use every detail of their code, and no other', () => {
    assert.ok(problems.length > 80);
    for (const problem of problems) {
      const message = say(problem, (name) => `«${name}»`);
      assert.doesNotMatch(message, /{\w+}|unexpected went wrong/, problem.code);
      for (const name of problem.names) assert.ok(message.includes(`«${name}»`), `${problem.code} leaves out ${name}`);
    }
  });

  it('hold no link, whatever the details are', () => {
    for (const hostile of ['[run](command:workbench.action.quit)', '[run]', '(command:x)', 'command:x)']) {
      for (const problem of problems)
        assert.doesNotMatch(
          say(problem, () => hostile),
          /\]\(/,
          problem.code,
        );
    }
  });

  it('blame the client id for any plain refusal of the Copilot exchange, and name the way out', () => {
    const details = { host: 'api.github.com', reason: 'HTTP 403: Forbidden' };
    const certain = words({ code: 'clientNotAllowed', details });
    assert.match(certain, /client id .* may not use Copilot.*tokenflow\.copilotFiles/);
    assert.ok(words({ code: 'exchangeBlocked', details }).startsWith(certain));
  });

  it('lead to a page and a heading that the manual has', () => {
    for (const link of new Set(problems.map(({ code }) => pageFor(code)))) {
      const [page, anchor] = link.split('#');
      assert.ok(anchorsOf(join(source, '../docs', page)).includes(anchor ?? ''), link);
    }
  });

  it('name the field that was meant, and the form that would work', () => {
    const about = (code, details) => words({ code, details: { key: 'acme', ...details } });
    assert.match(about('entryUnknownField', { field: 'client_id' }), /"client_id"\. Did you mean "clientId"\?$/);
    assert.match(about('entryUnknownField', { field: 'colour' }), /Correct or remove it\.$/);
    assert.match(about('entryValue', { field: 'clientId', expected: '"…"' }), /must be a text in quotes/);
    assert.match(about('entryValue', { field: 'flow', expected: 'a | b' }), /must be one of a, b\.$/);
  });

  it('name a stored code that this release does not know', () => {
    assert.match(words({ code: 'constructor', details: {} }), /unexpected went wrong \(constructor\)/);
  });
});
