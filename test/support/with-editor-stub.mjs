import { registerHooks } from 'node:module';

const L10N =
  'export const l10n = { t: (text, facts = {}) => text.replace(/{(\\w+)}/g, (all, name) => facts[name] ?? all) };';

/** Imports a module of src/editor with no editor. `source` is what else it needs of `vscode`, besides `l10n`. */
export async function importWithEditorStub(path, source = '') {
  const url = `data:text/javascript,${encodeURIComponent(L10N + source)}`;
  const hooks = registerHooks({
    resolve: (specifier, context, next) =>
      specifier === 'vscode' ? { url, shortCircuit: true } : next(specifier, context),
  });
  return import(`../../src/editor/${path}`).finally(() => hooks.deregister());
}
