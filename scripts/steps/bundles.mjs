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

/**
 * esbuild leaves a `require` for each import of a module, and the editor's hooks make each one slow. So a bundle loads
 * a module once, and Node's own directly, but for those that the editor patches to follow the user's proxy.
 */
const quickRequire = `'use strict';
require = ((load, loaded = {}) => (name) =>
  (loaded[name] ??= /^node:(?!http|net|tls)/.test(name) ? process.getBuiltinModule(name) : load(name)))(require);`;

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
    banner: { js: quickRequire },
    plugins: [linkBundles],
    metafile: true,
    logLevel: 'warning',
    ...options,
  });
}
