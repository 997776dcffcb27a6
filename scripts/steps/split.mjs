import { basename } from 'node:path';
import { build } from 'esbuild';

const MAIN = './extension.cjs';
const LATER = './on-demand.cjs';

/**
 * Builds dist/extension.cjs with what activation needs, and dist/on-demand.cjs with what only an `import()` reaches.
 * Parsing is the largest part of activation, and the engine parses the whole of a file. esbuild splits only ES modules,
 * and into dozens of files, so its chunks are joined again here. Returns the result of the pass over the sources.
 */
export async function buildInTwo(options, entry) {
  const supported = { ...options.supported, 'dynamic-import': true };
  const split = { format: 'esm', splitting: true, supported, minify: false, outdir: 'dist', write: false };
  const result = await build({ ...options, ...split, entryPoints: [entry] });
  const nameOf = (path) => `./${basename(path)}`;
  const texts = new Map(result.outputFiles.map(({ path, text }) => [nameOf(path), text]));
  const chunks = new Map(Object.entries(result.metafile.outputs).map(([path, chunk]) => [nameOf(path), chunk]));

  const [first] = [...chunks].find(([, { entryPoint }]) => entryPoint === entry);
  const early = new Set([first]);
  for (const name of early) {
    for (const { path, kind, external } of chunks.get(name).imports) {
      if (kind === 'import-statement' && !external) early.add(nameOf(path));
    }
  }
  const late = [...chunks.keys()].filter((name) => !early.has(name));

  /** Each file lists its chunks, and asks the other file for a chunk that it does not have. */
  const join = (file, own, other, contents) => {
    const load = ({ path }) => ({
      contents: own.includes(path) ? texts.get(path) : `module.exports = require('${other}').chunks['${path}']();`,
    });
    const setup = (bundler) => {
      bundler.onResolve({ filter: /./ }, ({ path }) => ({ path, namespace: 'chunk', external: !texts.has(path) }));
      bundler.onLoad({ filter: /./, namespace: 'chunk' }, load);
    };
    return build({ ...options, stdin: { contents }, outfile: `dist/${file}`, plugins: [{ name: 'chunks', setup }] });
  };
  const list = (names, value) =>
    `export const chunks = { ${names.map((name, i) => `'${name}': () => ${value(name, i)}`)} };`;
  const imports = [...early].map((name, i) => `import * as chunk${i} from '${name}';`).join('');
  await Promise.all([
    join(MAIN, [...early], LATER, `export * from '${first}'; ${imports} ${list([...early], (_, i) => `chunk${i}`)}`),
    join(LATER, late, MAIN, list(late, (name) => `require('${name}')`)),
  ]);
  return result;
}
