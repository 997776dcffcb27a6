import { build } from 'esbuild';
import { root } from '../../../scripts/steps/command.mjs';

/**
 * The parts of a manifest that are known to need no proposal in the oldest editor; `*` is any name. The editor gates
 * whole contribution points, menus and single fields, so look at its source before you add one.
 */
const stablePaths = [
  'name displayName description version publisher license private icon categories keywords type main browser',
  'repository.** scripts.* dependencies.* devDependencies.*',
  'engines.vscode extensionKind extensionDependencies activationEvents',
  'capabilities.untrustedWorkspaces.supported capabilities.virtualWorkspaces',
  ...[
    'tokenflowProviders.**',
    'authentication.(id|label)',
    'mcpServerDefinitionProviders.(id|label)',
    'commands.(command|title|category|icon|enablement)',
    'menus.commandPalette.(command|when)',
    'configuration.(title|order)',
    'configuration.properties.*.(?!agentsWindow)**',
    'jsonValidation.(fileMatch|url)',
    'walkthroughs.(id|title|description)',
    'walkthroughs.steps.(id|title|description|completionEvents|media.(image|altText))',
  ].map((path) => `contributes.${path}`),
].flatMap((line) => line.split(' '));

const patterns = stablePaths.map((path) => {
  const source = path.replaceAll('.', '\n').replace(/\*+/g, (stars) => (stars === '*' ? '[^\n]+' : '[^]+'));
  return new RegExp(`^${source}$`);
});

function leavesOf(value, path) {
  if (Array.isArray(value)) return value.flatMap((item) => leavesOf(item, path));
  if (typeof value !== 'object' || value === null) return [path.join('\n')];
  return Object.entries(value).flatMap(([name, inner]) => leavesOf(inner, [...path, name]));
}

/** The fields of an extension's manifest that are not known to be stable. */
export function unstableFields(manifest) {
  const unknown = leavesOf(manifest, []).filter((leaf) => !patterns.some((pattern) => pattern.test(leaf)));
  return [...new Set(unknown)].map((leaf) => leaf.replaceAll('\n', '.'));
}

/** The other files that a bundle of these would hold, and that load `vscode` themselves, such as a dependency's. */
export async function othersThatLoadVscode(files) {
  const { metafile } = await build({
    stdin: { contents: files.map((file) => `import ${JSON.stringify(file)};`).join(''), resolveDir: root },
    absWorkingDir: root,
    bundle: true,
    platform: 'node',
    mainFields: ['module', 'main'],
    external: ['vscode'],
    metafile: true,
    write: false,
  });
  const own = metafile.inputs['<stdin>'].imports.map(({ path }) => path);
  return Object.entries(metafile.inputs)
    .filter(([file, { imports }]) => !own.includes(file) && imports.some(({ path }) => path === 'vscode'))
    .map(([file]) => file);
}
