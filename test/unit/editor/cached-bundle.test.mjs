import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { useScratch } from '../../support/scratch.mjs';

describe('a bundle with a cache of its bytecode', () => {
  const at = useScratch();
  const write = (word) =>
    writeFileSync(at('a.cjs'), `module.exports = () => '${word}' + require('node:path').sep.length;`);

  /** Each start is a process of its own, since V8 remembers a source that it has compiled. */
  function start(cache = at('cache'), ...flags) {
    const script = `
      import { loadCached } from '${import.meta.resolve('../../../src/editor/startup/cached-bundle.ts')}';
      const { exports, saveCache } = loadCached(...process.argv.slice(1), process.getBuiltinModule);
      console.log(exports(), saveCache ? 'compiled' : 'cached');
      saveCache?.();`;
    const args = [...flags, '--input-type=module', '--eval', script, at('a.cjs'), cache];
    return spawnSync(process.execPath, args, { encoding: 'utf8' }).stdout.trim();
  }

  it('uses the cache from the second start on, but not for another source of the same length', () => {
    write('old');
    assert.deepEqual([start(), start()], ['old1 compiled', 'old1 cached']);
    write('new');
    assert.deepEqual([start(), start()], ['new1 compiled', 'new1 cached']);
  });

  it('starts all the same where the cache is damaged, is of another engine, or cannot be written', () => {
    write('a');
    start();
    const bytes = readFileSync(at('cache'));
    writeFileSync(at('cache'), bytes.fill(7, bytes.length - 40));
    assert.deepEqual(
      [start(), start(at('cache'), '--no-lazy'), start(at('no', 'folder'))],
      Array(3).fill('a1 compiled'),
    );
  });
});
