import assert from 'node:assert/strict';
import { useScratch } from '../../support/scratch.mjs';
import { importWithEditorStub } from '../../support/with-editor-stub.mjs';

// code-server always runs TokenFlow beside its terminals, so only a stand-in can be a desktop's remote window.
const editor = `
  export const env = { remoteName: 'ssh-remote' }, ExtensionKind = { UI: 1, Workspace: 2 };
  export const commands = {}, UIKind = {}, Uri = {}, window = (globalThis.editorWindow = { shown: [] });
  window.showInformationMessage = (text) => void window.shown.push(text);
  window.onDidChangeWindowState = () => ({ dispose() {} });
  window.onDidOpenTerminal = (listener) => ((window.openTerminal = listener), { dispose() {} });`;

describe('the terminals of a remote window', () => {
  const at = useScratch();
  after(() => delete globalThis.editorWindow);

  async function start(extensionKind) {
    const { Terminals } = await importWithEditorStub('programs/terminals.ts', editor);
    const [variables, state] = [new Map([['PATH', { value: 'earlier' }]]), new Map()];
    const context = {
      extension: { extensionKind },
      extensionPath: at(),
      globalStorageUri: { fsPath: at() },
      globalState: { get: (name) => state.get(name), update: (name, value) => state.set(name, value) },
      environmentVariableCollection: Object.assign(variables, {
        prepend: (name, value) => variables.set(name, { value }),
      }),
    };
    const terminals = new Terminals({ context, environment: { home: at() } }, () => {});
    assert.equal(await terminals.start(), undefined);
    terminals.dispose();
    return [...variables.values()].map(({ value }) => value.slice(0, -1));
  }

  it('get the command where TokenFlow runs beside them', async () => assert.deepEqual(await start(2), [at('bin')]));

  it('get nothing where it runs locally, and the user is told once how to change that', async () => {
    assert.deepEqual(await start(1), []);
    for (let round = 0; round < 2; round++) globalThis.editorWindow.openTerminal();
    assert.deepEqual(
      globalThis.editorWindow.shown.map((text) => /run TokenFlow on the remote side/.test(text)),
      [true],
    );
  });
});
