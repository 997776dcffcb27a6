import { cp, mkdir, rm, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from '../../../scripts/steps/cache.mjs';
import { root, run, step } from '../../../scripts/steps/command.mjs';

const COMMIT = '03c1e88';

/** The package of release 0.1.0, built once from git history by that release's own scripts. */
export async function lastReleaseVsix() {
  const folder = await cached(`tokenflow-${COMMIT}`, (partial) =>
    step('Building the last release', () => build(partial)),
  );
  return join(folder, 'tokenflow.vsix');
}

async function build(folder) {
  const source = join(folder, 'source');
  await mkdir(source);
  await run('git', ['archive', '--output', join(source, 'source.tar'), COMMIT]);
  await run('tar', ['-xf', 'source.tar'], { cwd: source });
  await symlink(join(root, 'node_modules'), join(source, 'node_modules'), 'junction');
  await run(process.execPath, ['scripts/package.mjs'], { cwd: source });
  await cp(join(source, 'tokenflow-0.1.0.vsix'), join(folder, 'tokenflow.vsix'));
  await rm(source, { recursive: true });
}
