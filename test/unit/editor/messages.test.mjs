import assert from 'node:assert/strict';
import { globSync, readFileSync } from 'node:fs';
import { registerHooks } from 'node:module';
import { join } from 'node:path';

const source = join(import.meta.dirname, '../../../src');
const l10n =
  'export const l10n = { t: (text, facts = {}) => text.replace(/{(\\w+)}/g, (all, name) => facts[name] ?? all) };';

const problems = globSync('*/problems.ts', { cwd: source }).flatMap((file) =>
  [...readFileSync(join(source, file), 'utf8').matchAll(/^ {2}(\w+): (.+);$/gm)].map(([, code, names]) => ({
    code,
    names: names.match(/(?<=')\w+(?=')/g) ?? [],
  })),
);

describe('messages', () => {
  let words;
  before(async () => {
    const hooks = registerHooks({
      resolve: (specifier, context, next) =>
        specifier === 'vscode'
          ? { url: `data:text/javascript,${encodeURIComponent(l10n)}`, shortCircuit: true }
          : next(specifier, context),
    });
    ({ describe: words } = await import('../../../src/editor/messages/describe.ts').finally(() => hooks.deregister()));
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

  it('name a stored code that this release does not know', () => {
    assert.match(words({ code: 'constructor', details: {} }), /unexpected went wrong \(constructor\)/);
  });
});
