import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { COMMANDS } from '../../src/cli/usage.ts';
import { providerId } from '../../src/editor/provider-id.ts';
import { COMMAND_NAMES } from '../../src/editor/startup/command-names.ts';
import { PRESET_NAMES } from '../../src/providers/catalog.ts';
import {
  BUILT_IN_KEYS,
  ENDPOINT_FIELDS,
  ENTRY_FIELDS,
  KEY_PATTERN,
  NETWORK_FIELDS,
  PUBLISH_FIELDS,
  RELAY_FIELDS,
} from '../../src/providers/entry.ts';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const manifest = JSON.parse(read('package.json'));
const { commands, configuration, authentication } = manifest.contributes;
const providers = configuration.properties['tokenflow.providers'];
const fields = providers.additionalProperties.properties;

function* schemaFacts(path, schema) {
  for (const type of [schema.type].flat()) yield `setting ${path}: ${type}`;
  if (schema.scope) yield `setting ${path} has scope ${schema.scope}, default ${JSON.stringify(schema.default)}`;
  for (const value of schema.enum ?? []) yield `setting ${path} takes ${value.trim() || 'a space'}`;
  for (const [name, child] of Object.entries(schema.properties ?? {})) yield* schemaFacts(`${path}.${name}`, child);
  if (schema.additionalProperties) yield* schemaFacts(`${path}.*`, schema.additionalProperties);
}

/** One line for each thing that others may have written against. */
function contract() {
  const api = read('src/api.d.ts')
    .replace(/\/\*\*.*?\*\//gs, '')
    .replace(/\s+/g, ' ');
  return [
    `extension ${manifest.publisher}.${manifest.name}`,
    ...BUILT_IN_KEYS.map((key) => `provider ${providerId(key)}`),
    `provider keys ${KEY_PATTERN.source}`,
    ...COMMAND_NAMES.map((name) => `command tokenflow.${name}`),
    ...Object.entries(COMMANDS).flatMap(([name, { operand = [], options }]) =>
      ['', operand, options].flat().map((word) => `command line: tokenflow ${name} ${word}`.trim()),
    ),
    ...Object.entries(configuration.properties).flatMap(([name, schema]) => [...schemaFacts(name, schema)]),
    ...api
      .slice(api.indexOf('{') + 1, api.lastIndexOf(';'))
      .split(';')
      .map((member) => `api ${member.trim()}`),
  ];
}

describe('the public contract', () => {
  const released = read('test/fixtures/contract.txt').trim().split(/\r?\n/);

  it('still has all that was released', () => {
    assert.deepEqual(
      released.filter((line) => !contract().includes(line)),
      [],
    );
  });

  it('has nothing that the snapshot does not guard', () => {
    assert.deepEqual(
      contract().filter((line) => !released.includes(line)),
      [],
    );
  });

  it('has a typed API that needs no other file', () => {
    assert.doesNotMatch(read('src/api.d.ts'), /^import |import\(|<reference/m);
  });
});

describe('the manifest', () => {
  it('describes exactly the fields, presets and keys that the code accepts', () => {
    const names = ({ properties }) => Object.keys(properties).sort();
    assert.deepEqual(
      [providers.additionalProperties, fields.endpoints, fields.publish, fields.network, fields.relay].map(names),
      [ENTRY_FIELDS, ENDPOINT_FIELDS, PUBLISH_FIELDS, NETWORK_FIELDS, RELAY_FIELDS].map((list) => list.toSorted()),
    );
    assert.deepEqual(fields.preset.enum, PRESET_NAMES);
    assert.equal(providers.propertyNames.pattern, KEY_PATTERN.source);
    assert.deepEqual(
      authentication.map(({ id }) => id),
      BUILT_IN_KEYS.map(providerId),
    );
  });

  it('lists every command but those for other extensions', () => {
    const listed = [...commands.map(({ command }) => command), 'tokenflow.reportRejected', 'tokenflow.declareProviders'];
    assert.deepEqual(listed.sort(), COMMAND_NAMES.map((name) => `tokenflow.${name}`).sort());
  });

  it('uses each of its translatable strings, and no other', () => {
    const used = new Set(read('package.json').match(/(?<="%)[^"]+(?=%")/g));
    assert.deepEqual([...used].sort(), Object.keys(JSON.parse(read('package.nls.json'))).sort());
  });

  it('is described in the manual, down to each field and command', () => {
    const page = read('docs/settings.md');
    const names = [
      ...Object.keys(configuration.properties),
      ...ENTRY_FIELDS,
      ...commands.map(({ command }) => command),
    ];
    assert.deepEqual(
      names.filter((name) => !page.includes(`\`${name}\``)),
      [],
    );
  });
});
