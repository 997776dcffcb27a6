import { cp, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { root, run, step } from './command.mjs';

/** Builds and packages the extension, and returns the path of the .vsix. */
export function buildVsix(path = join(root, '.cache', 'tokenflow.vsix')) {
  return step('Building and packaging the extension', async () => {
    await run(process.execPath, ['esbuild.mjs']);
    const { listFiles, PackageManager } = await import('@vscode/vsce');
    // Packaging a copy lets the README and the manifest differ from those in the checkout.
    const copy = await mkdtemp(join(tmpdir(), 'tokenflow-vsix-'));
    try {
      for (const file of await listFiles({ cwd: root, packageManager: PackageManager.None })) {
        await cp(join(root, file), join(copy, file));
      }
      await adapt(copy);
      await mkdir(dirname(path), { recursive: true });
      const vsce = join(root, 'node_modules/@vscode/vsce/vsce');
      const flags = ['--no-dependencies', '--allow-missing-repository', '--allow-star-activation', '--out', path];
      await run(process.execPath, [vsce, 'package', ...flags], { cwd: copy });
    } finally {
      await rm(copy, { recursive: true, force: true });
    }
    return path;
  });
}

async function adapt(folder) {
  const manifest = JSON.parse(await readFile(join(folder, 'package.json'), 'utf8'));
  for (const field of ['scripts', 'dependencies', 'devDependencies']) delete manifest[field];
  await writeFile(join(folder, 'package.json'), JSON.stringify(manifest, undefined, 2));
  // With a repository, vsce points relative links at it.
  if (manifest.repository) return;
  for (const name of ['README.md', 'CHANGELOG.md']) {
    const path = join(folder, name);
    const text = await readFile(path, 'utf8').catch((error) => (error.code === 'ENOENT' ? '' : Promise.reject(error)));
    if (text) await writeFile(path, withoutRelativeLinks(text));
  }
}

/** The editor's extension page shows only https images and links, so relative ones would be broken there. */
function withoutRelativeLinks(markdown) {
  return markdown
    .replace(/!\[[^\]]*\]\((?!https:)[^)]*\)\n*|<img\s[^>]*src="(?!https:)[^>]*>\n*/g, '')
    .replace(/\[([^[\]]*)\]\((?!\w+:|#)([^)#]*)[^)]*\)/g, (_link, title, path) =>
      title.includes(path) ? title : `${title} (\`${path}\` in the source)`,
    );
}
