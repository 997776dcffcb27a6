import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import ts from 'typescript';
import { root } from './command.mjs';

/** Imports point down this list. */
const LAYERS = ['editor', 'serving', 'linking', 'sessions', 'storage', 'files', 'providers', 'oauth', 'http', 'base'];
const src = join(root, 'src');

/** Every import, of types too and also by `import()` or `require()`, with where it stands. */
function importsOf(file, text) {
  return ts.preProcessFile(text, true, true).importedFiles.map(({ fileName, pos }) => {
    return { name: fileName, at: pos, target: fileName.startsWith('.') ? resolve(dirname(file), fileName) : undefined };
  });
}

const shown = (file) => relative(src, file).replaceAll(sep, '/');

function layerFault(file, { name, target }) {
  const [from, to] = [file, target ?? file].map((each) => shown(each).split('/')[0]);
  if (from === 'cli' && (name === 'vscode' || (to !== 'cli' && shown(target) !== 'serving/command-line/wire.ts')))
    return 'src/cli is a program of its own, and shares only the wire types.';
  if (!LAYERS.includes(from)) return undefined;
  if (name === 'vscode' && from !== 'editor') return 'Only src/editor may call the editor.';
  if (to !== 'api.d.ts' && LAYERS.indexOf(to) < LAYERS.indexOf(from))
    return `src/${from} may import only the layers below it.`;
  if (from === 'storage' && to !== from && to !== 'base') return 'src/storage knows nothing of sessions or OAuth.';
  const isData = /^providers\/(?!connection\/)/.test(shown(file));
  if (isData && target && shown(target).startsWith('providers/connection/'))
    return 'A provider must not load its connection.';
  return undefined;
}

/** The imports that lead from one file to another, if any do. */
function pathBetween(from, to, seen) {
  if (from === to) return [to];
  if (seen.has(from) || !existsSync(from)) return undefined;
  seen.add(from);
  for (const { target } of importsOf(from, readFileSync(from, 'utf8'))) {
    const rest = target && pathBetween(target, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

function rule(faultOf) {
  const create = (context) => ({
    Program() {
      const { filename, sourceCode } = context;
      const seen = new Set();
      for (const found of importsOf(filename, sourceCode.text)) {
        const message = faultOf(filename, found, seen);
        if (message) context.report({ loc: sourceCode.getLocFromIndex(found.at), message });
      }
    },
  });
  return { create };
}

/** An ESLint plugin. The usual rules against cycles pass over imports of types, which tie files together too. */
export const importRules = {
  rules: {
    layers: rule(layerFault),
    'no-cycles': rule((file, { target }, seen) => {
      const path = target && pathBetween(target, file, seen);
      return path && `This import closes a cycle: ${path.map(shown).join(' → ')}.`;
    }),
  },
};
