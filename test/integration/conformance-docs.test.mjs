import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { parse } from 'jsonc-parser';
import { systemClock } from '../../src/base/clock.ts';
import { PRESET_NAMES, presetNamed } from '../../src/providers/catalog.ts';
import { resolveProviders } from '../../src/providers/registry.ts';

const page = readFileSync(new URL('../../docs/providers.md', import.meta.url), 'utf8');

const examples = page.split(/^#+ /m).flatMap((section) => {
  const heading = section.split(/\r?\n/)[0];
  return [...section.matchAll(/^```jsonc$(.*?)^```/gms)].map(([, text]) => ({ heading, text }));
});

function resolve({ text }) {
  const errors = [];
  const settings = parse(`{${text}}`, errors)['tokenflow.providers'];
  assert.deepEqual(errors, []);
  const { providers, problems } = resolveProviders(settings, [], { clock: systemClock, env: {}, version: '1.2.3' });
  return { keys: Object.keys(settings), providers: providers.filter(({ key }) => key in settings), problems };
}

describe('the manual on providers', () => {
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
