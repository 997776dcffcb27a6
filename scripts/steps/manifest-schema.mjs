import { readFile } from 'node:fs/promises';
import { MACHINE_FIELDS } from '../../src/providers/entry.ts';

const readRoot = (name) => readFile(new URL(`../../${name}`, import.meta.url), 'utf8');

/** The JSON schema of `contributes.tokenflowProviders`: that of the setting, less what only the user may set. */
export async function manifestSchema() {
  const words = JSON.parse(await readRoot('package.nls.json'));
  const translate = (_name, value) =>
    typeof value === 'string' ? (words[/^%(.+)%$/.exec(value)?.[1]] ?? value) : value;
  const { contributes } = JSON.parse(await readRoot('package.json'), translate);
  const { propertyNames, additionalProperties, defaultSnippets } =
    contributes.configuration.properties['tokenflow.providers'];
  for (const field of MACHINE_FIELDS) delete additionalProperties.properties[field];
  const markdownDescription =
    'Providers for TokenFlow to register. Ask `vscode.authentication.getSession` for `tokenflow-<key>`.';
  const tokenflowProviders = {
    type: 'object',
    markdownDescription,
    propertyNames,
    additionalProperties,
    defaultSnippets,
  };
  return { properties: { contributes: { properties: { tokenflowProviders } } } };
}
