import assert from 'node:assert/strict';
import { join } from 'node:path';
import { Linter } from 'eslint';
import tseslint from 'typescript-eslint';
import { root } from '../../scripts/steps/command.mjs';
import { importRules } from '../../scripts/steps/import-rules.mjs';

/** What the rule says if this file of `src` had this text. */
function faults(rule, file, text) {
  const config = {
    files: ['**/*.ts'],
    languageOptions: { parser: tseslint.parser },
    plugins: { imports: importRules },
    rules: { [`imports/${rule}`]: 'error' },
  };
  return new Linter({ cwd: root }).verify(text, config, join(root, 'src', file)).map(({ message }) => message);
}

describe('the lint rules for imports', () => {
  for (const [file, text, expected] of [
    ['sessions/store.ts', "import { Vault } from '../storage/vault.ts';", undefined],
    ['editor/api.ts', "import { env } from 'vscode';", undefined],
    ['serving/file-output.ts', "import { env } from 'vscode';", /Only src\/editor/],
    ['sessions/store.ts', "import type { Linker } from '../linking/linker.ts';", /only the layers below/],
    ['linking/linker.ts', "await import('../serving/file-output.ts');", /only the layers below/],
    ['storage/vault.ts', "export * from '../oauth/tokens.ts';", /knows nothing/],
    ['cli/main.ts', "import type { Request } from '../serving/command-line/wire.ts';", undefined],
    ['cli/main.ts', "import { Vault } from '../storage/vault.ts';", /only the wire types/],
    ['serving/questions.ts', "import { help } from '../cli/help.ts';", /only the layers below/],
    ['providers/provider.ts', "require('./connection/server.ts');", /must not load its connection/],
  ]) {
    it(`${expected ? 'refuse' : 'allow'} in ${file}: ${text}`, () => {
      const found = faults('layers', file, text);
      if (expected) assert.match(found.join(), expected);
      else assert.deepEqual(found, []);
    });
  }

  it('refuse a cycle, also one of types alone, and show the way round', () => {
    const [message] = faults('no-cycles', 'storage/lock.ts', "import type { Vault } from './vault.ts';");
    assert.match(message, /closes a cycle: storage\/vault\.ts → .*storage\/lock\.ts\.$/);
    assert.deepEqual(faults('no-cycles', 'storage/vault.ts', "import './lock.ts';"), []);
  });
});
