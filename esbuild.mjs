import { rm, writeFile } from 'node:fs/promises';
import { build } from 'esbuild';
import { manifestSchema } from './scripts/steps/manifest-schema.mjs';
import { noticesFor } from './scripts/steps/notices.mjs';
import { buildInTwo } from './scripts/steps/split.mjs';

const options = {
  absWorkingDir: import.meta.dirname,
  bundle: true,
  platform: 'node',
  target: 'node22',
  format: 'cjs',
  // jsonc-parser's main file is a UMD wrapper whose requires cannot be bundled.
  mainFields: ['module', 'main'],
  // Turns import() into require(), which the extension host answers for `vscode` and the patched `http`.
  supported: { 'dynamic-import': false },
  minify: !process.argv.includes('--debug'),
  sourcemap: process.argv.includes('--debug'),
  external: ['vscode'],
  metafile: true,
  logLevel: 'warning',
};

/** undici is several times the size of the rest, and only providers with `network` settings need it. */
const undiciChunk = {
  name: 'undici-chunk',
  setup: (bundler) => bundler.onResolve({ filter: /^undici$/ }, () => ({ path: './undici.cjs', external: true })),
};

await rm(new URL('dist', import.meta.url), { recursive: true, force: true });
const results = await Promise.all([
  // One file keeps the source maps of a debug build simple.
  options.sourcemap
    ? build({ ...options, entryPoints: ['src/extension.ts'], outfile: 'dist/extension.cjs', plugins: [undiciChunk] })
    : buildInTwo({ ...options, plugins: [undiciChunk] }, 'src/extension.ts'),
  build({ ...options, entryPoints: ['undici'], outfile: 'dist/undici.cjs' }),
]);
const notices = await noticesFor(results.map(({ metafile }) => metafile));
await writeFile(new URL('dist/THIRD-PARTY-NOTICES.txt', import.meta.url), notices);
await writeFile(new URL('dist/manifest.schema.json', import.meta.url), JSON.stringify(await manifestSchema()));
