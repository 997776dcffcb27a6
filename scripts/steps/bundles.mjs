import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import { root } from './command.mjs';

/**
 * Each entry point becomes dist/<name>.cjs, which is loaded only when it is needed, because the engine parses the whole
 * of a file. Bundles that use the same module each get a copy of it, so no module may keep state of its own.
 */
const entryPoints = {
  extension: 'src/extension.ts',
  core: 'src/editor/core.ts',
  connection: 'src/providers/connection/oauth-connection.ts',
  sharing: 'src/editor/sharing.ts',
  programs: 'src/editor/programs/programs.ts',
  ui: 'src/editor/ui.ts',
  messages: 'src/editor/messages/describe.ts',
  undici: 'undici',
  cli: 'src/cli/main.ts',
};

/** An import of another entry point loads that bundle, and does not copy it. */
const linkBundles = {
  name: 'link-bundles',
  setup(bundler) {
    bundler.onResolve({ filter: /^undici$|\.ts$/ }, ({ path, resolveDir, kind }) => {
      const isIt = ([, entry]) => entry === path || join(root, entry) === resolve(resolveDir, path);
      const [name] = (kind !== 'entry-point' && Object.entries(entryPoints).find(isIt)) || [];
      return name && { path: `./${name}.cjs`, external: true };
    });
  },
};

export function buildBundles(options) {
  return build({
    absWorkingDir: root,
    entryPoints,
    outdir: 'dist',
    outExtension: { '.js': '.cjs' },
    bundle: true,
    platform: 'node',
    target: 'node22',
    format: 'cjs',
    // jsonc-parser's main file is a UMD wrapper whose requires cannot be bundled.
    mainFields: ['module', 'main'],
    // Turns import() into require(), which the extension host answers for `vscode` and the patched `http`.
    supported: { 'dynamic-import': false },
    external: ['vscode'],
    plugins: [linkBundles],
    metafile: true,
    logLevel: 'warning',
    ...options,
  });
}
