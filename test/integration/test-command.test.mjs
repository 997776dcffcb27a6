import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../scripts/steps/command.mjs';
import { assertPrivate, notOn } from '../support/platform.mjs';
import { useScratch } from '../support/scratch.mjs';

describe('what npm test counts', () => {
  const at = useScratch();
  const elsewhere = process.platform === 'darwin' ? 'linux' : 'darwin';

  /** Runs the project's scripts in a project whose only tests are these. */
  function runOn(tests) {
    cpSync(join(root, 'scripts'), at('scripts'), { recursive: true });
    symlinkSync(join(root, 'node_modules'), at('node_modules'), 'junction');
    mkdirSync(at('test', 'unit'), { recursive: true });
    const imports = `import { notOn } from ${JSON.stringify(import.meta.resolve('../support/platform.mjs'))};`;
    writeFileSync(at('test', 'unit', 'a.test.mjs'), `${imports}\n${tests}`);
    const { status, stdout } = spawnSync(process.execPath, [at('scripts', 'test.mjs'), 'unit'], { encoding: 'utf8' });
    return [status, ...stdout.trimEnd().split(/\r?\n/).slice(-2)];
  }

  it('counts tests and suites that cannot apply here on a line of their own, and runs the others', () => {
    const result = runOn(`
      const fail = () => { throw new Error('ran'); };
      notOn(process.platform, 'no signals').it('a', fail);
      notOn([process.platform], 'no sockets').describe('b', () => {
        before(fail);
        it('c', fail);
        describe('d', () => it('e', fail));
      });
      notOn('${elsewhere}', 'no pipes').it('f', () => {});`);
    const apart = `3 not applicable on ${process.platform}: no signals; no sockets`;
    assert.deepEqual(result, [0, apart, '1 passed, 0 failed']);
  });

  it('fails on every other kind of skip', () => {
    const result = runOn(`
      it('a', () => {});
      it.skip('b', () => {});
      it('c');
      describe.skip('d', () => it('e', () => {}));
      notOn('${elsewhere}', 'no pipes').it('f', function () { this.skip(); });`);
    assert.deepEqual(result, [1, 'unit         FAILED', '1 passed, 4 failed']);
  });

  it('refuses a declaration with no reason, an unknown platform, or no platform left', () => {
    assert.throws(() => notOn('win32'), /Say why/);
    assert.throws(() => notOn('windows', 'no signals'), /Platforms are/);
    assert.throws(() => notOn(['linux', 'darwin', 'win32'], 'too slow'), /some platform/);
  });

  it('tells a private file from any other', () => {
    writeFileSync(at('private'), '', { mode: 0o600 });
    writeFileSync(at('public'), '', { mode: 0o444 });
    assertPrivate(at(), at('private'));
    assert.throws(() => assertPrivate(at('private'), at('public')), /public has mode/);
  });
});
