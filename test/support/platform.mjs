import assert from 'node:assert/strict';
import { statSync } from 'node:fs';

const platforms = ['linux', 'darwin', 'win32'];

/**
 * Returns an `it` and a `describe` for tests that cannot apply to some platforms. There they do not run, and
 * `npm test` counts them apart; any other skip is a failure.
 *
 *     notOn('win32', 'Windows has no SIGSTOP').it('takes over from a paused process', …);
 */
export function notOn(platformOrList, reason) {
  const excluded = [platformOrList].flat();
  assert.deepEqual(excluded.filter((name) => !platforms.includes(name)), [], `Platforms are ${platforms.join(', ')}.`);
  assert.ok(platforms.some((name) => !excluded.includes(name)), 'A test must apply to some platform.');
  assert.ok(reason?.trim(), 'Say why the test cannot apply.');
  if (!excluded.includes(process.platform)) return { it, describe };
  const declared = (skip) => (title, body) => Object.assign(skip(title, body), { notApplicable: reason });
  return { it: declared(it.skip), describe: declared(describe.skip) };
}

/**
 * Asserts that only the owner may use each path: mode 0600 for a file or socket, and 0700 for a folder. Windows has
 * no modes and reports only whether a path is writable, so that is all that is asserted there.
 */
export function assertPrivate(...paths) {
  assert.ok(paths.length > 0, 'There is no path to check.');
  const known = process.platform === 'win32' ? 0o200 : 0o777;
  for (const path of paths) {
    const stats = statSync(path);
    const [actual, expected] = [stats.mode, stats.isDirectory() ? 0o700 : 0o600].map((mode) => mode & known);
    assert.equal(actual, expected, `${path} has mode ${actual.toString(8)}, not ${expected.toString(8)}.`);
  }
}
