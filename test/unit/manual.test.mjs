import assert from 'node:assert/strict';
import { existsSync, globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parse } from 'jsonc-parser';
import { systemClock } from '../../src/base/system-clock.ts';
import { parseArguments } from '../../src/cli/usage.ts';
import { PRESET_NAMES, presetNamed } from '../../src/providers/catalog.ts';
import { resolveProviders } from '../../src/providers/resolve.ts';
import { anchorsOf } from '../support/manual.mjs';

const root = join(import.meta.dirname, '../..');
const read = (file) => readFileSync(join(root, file), 'utf8');
const page = read('docs/providers.md');
const declared = JSON.parse(read('package.json')).contributes.configuration.properties;
const manual = ['README.md', ...globSync('docs/*.md', { cwd: root })];

const examples = manual
  .flatMap((file) => read(file).split(/^#+ /m))
  .flatMap((section) => {
    const heading = section.split(/\r?\n/)[0];
    return [...section.matchAll(/^```jsonc$(.*?)^```/gms)].map(([, text]) => ({ heading, text }));
  });

function resolve({ text }) {
  const errors = [];
  const pasted = parse(text.trim().startsWith('{') ? text : `{${text}}`, errors);
  const settings = pasted['tokenflow.providers'] ?? pasted.contributes?.tokenflowProviders ?? {};
  for (const [name, value] of Object.entries(pasted).filter(([key]) => key.startsWith('tokenflow.'))) {
    assert.ok(declared[name].enum?.includes(value) ?? typeof value === declared[name].type, name);
  }
  assert.deepEqual(errors, []);
  const { providers, problems } = resolveProviders(settings, [], { clock: systemClock, env: { ACME_CLIENT_ID: 'editor' }, home: root, version: '1.2.3' });
  return { keys: Object.keys(settings), providers: providers.filter(({ key }) => key in settings), problems };
}

describe('the manual', () => {
  it('links only to files and headings that exist', () => {
    const links = manual.flatMap((file) =>
      [...read(file).matchAll(/\]\((?!\w+:)([^)#]*)#?([^)]*)\)/g)].map(([, path, anchor]) => {
        return { path: join(root, path === '' ? file : join(dirname(file), path)), anchor };
      }),
    );
    assert.ok(links.some(({ anchor }) => anchor === 'publishing'));
    const isBroken = ({ path, anchor }) => !existsSync(path) || (anchor !== '' && !anchorsOf(path).includes(anchor));
    assert.deepEqual(links.filter(isBroken), []);
  });

  it('has every page that the source opens, and lists each page in its contents', () => {
    const source = globSync('src/**/*.ts', { cwd: root }).map(read).join('');
    const opened = [...source.matchAll(/'([\w-]+\.md)#?([\w-]*)'/g)];
    assert.ok(opened.length > 10);
    for (const [link, page, anchor] of opened) assert.ok(anchorsOf(join(root, 'docs', page)).includes(anchor), link);
    const unlisted = globSync('*.md', { cwd: join(root, 'docs') }).filter((page) => !read('docs/index.md').includes(`(${page})`));
    assert.deepEqual(unlisted, ['index.md']);
  });

  it('shows only tokenflow commands that the command line takes', () => {
    const blocks = manual.flatMap((file) => [...read(file).matchAll(/^```sh$(.*?)^```/gms)].map(([, text]) => text));
    const commands = blocks.join('').match(/(?<=^|\$\(|<\()tokenflow [^\n|)#>]+/gm);
    assert.ok(commands.length > 5);
    for (const command of commands) parseArguments(command.trim().split(/\s+/).slice(1));
  });

  for (const example of examples) {
    it(`has settings under "${example.heading}" that work as pasted`, () => {
      const { keys, providers, problems } = resolve(example);
      assert.deepEqual(problems, []);
      assert.deepEqual(providers.map(({ key }) => key).sort(), keys.sort());
    });
  }

  for (const preset of PRESET_NAMES) {
    it(`has an example for ${preset}, says how it was tested, and names its redirect address`, () => {
      const { label, redirectUri } = presetNamed(preset);
      const own = examples.filter(({ heading }) => heading === label).flatMap((example) => resolve(example).providers);
      assert.deepEqual([...new Set(own.map((provider) => provider.preset))], [preset]);
      assert.match(page, new RegExp(`^\\| \\[\`${preset}\`\\].*(scripted|real) server \\|$`, 'm'));
      if (redirectUri) assert.ok(page.includes(`\`${redirectUri}\``));
    });
  }
});
