import assert from 'node:assert/strict';
import { globSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { root } from '../../scripts/steps/command.mjs';
import { useScratch } from '../support/scratch.mjs';
import { unstableUses } from '../support/stable-api/code.mjs';
import { othersThatLoadVscode, unstableFields } from '../support/stable-api/package.mjs';

const read = (file) => JSON.parse(readFileSync(join(root, file), 'utf8'));
const find = (pattern) => globSync(pattern, { cwd: root }).map((file) => join(root, file));

describe("only the editor's stable API is used", function () {
  this.timeout(180_000);
  const manifests = ['package.json', 'example/package.json'].map(read);

  it('by the typings, which are those of the oldest editor', () => {
    const release = (version) => /\d+\.\d+/.exec(version)[0];
    const typings = release(read('node_modules/@types/vscode/package.json').version);
    for (const { engines } of manifests) assert.equal(release(engines.vscode), typings);
  });

  it('by the source and the example', () => {
    assert.deepEqual(unstableUses(find('{src,example}/**/*.{ts,cts,mts,js,cjs,mjs}')), []);
  });

  it('by the manifests', () => assert.deepEqual(manifests.flatMap(unstableFields), []));

  it('by what is bundled with the source', async () => {
    const sources = find('src/**/*.ts').filter((file) => !file.endsWith('.d.ts'));
    assert.deepEqual(await othersThatLoadVscode(sources), []);
  });
});

describe('the check of stable API', () => {
  const at = useScratch();
  const save = (name, text) => (writeFileSync(at(name), text), at(name));

  it('finds each way past the typings', () => {
    const provider = 'onDidChangeSessions: new vscode.EventEmitter<never>().event, async removeSession() {}';
    const session = "id: '', accessToken: '', scopes: [], account: { id: '', label: '' }";
    const ways = [
      ["import { chat, QuickInputButtonLocation } from 'vscode';", 'vscode.QuickInputButtonLocation'],
      ['/* @ts-expect-error */ env.appCommit;', 'env.appCommit'],
      ["env['appQuality'];", 'env.appQuality'],
      ['const { remoteAuthority } = env;', 'env.remoteAuthority'],
      ["if ('nativeHandle' in window);", 'window.nativeHandle'],
      ['(env as any).devDeviceId;', 'casts an object of the editor', 'hides the type of a namespace'],
      ['const loose: unknown = env;', 'hides the type of a namespace'],
      ['const wider: { appName: string; power?: object } = env;', 'env.power'],
      ['Object.assign(window.createStatusBarItem(), { tooltip2: 1 });', 'StatusBarItem.tooltip2'],
      ["Reflect.get(env, 'appCommit');", 'Reflect.get on an object of the editor'],
      ["require('vscode').env;", 'loads vscode without its types'],
      ["vscode.commands.executeCommand('_workbench.open');", 'the internal command _workbench.open'],
      ["vscode.extensions.getExtension('a.b', true);", 'a further argument to vscode.extensions.getExtension'],
      ["const a = { modal: true, useCustom: true }; window.showErrorMessage('', a);", 'MessageOptions.useCustom'],
      ['const b: vscode.MessageOptions = { modal: true, ...{ useCustom: true } };', 'MessageOptions.useCustom'],
      ["window.showQuickPick([{ label: '', tooltip: '' }]);", 'QuickPickItem.tooltip'],
      [
        "const c = { iconPath: new vscode.ThemeIcon(''), location: 2 }; window.createInputBox().buttons = [c];",
        'QuickInputButton.location',
      ],
      [
        "const d = { createIfNone: { detail: '', learnMore: 1 } }; authentication.getSession('', [], d);",
        'AuthenticationGetSessionPresentationOptions.learnMore',
      ],
      [
        `const e = { ${provider}, getSessions: async () => [], createSession: async () => ` +
          `({ ${session}, idToken: '', expiresAfter: 1 }) }; authentication.registerAuthenticationProvider('', '', e);`,
        'AuthenticationSession.expiresAfter',
      ],
    ];
    const imports = "import * as vscode from 'vscode'; import { authentication, env, window } from 'vscode';";
    const file = save('a.ts', [imports, ...ways.map(([code]) => code)].join('\n'));
    const expected = ways.flatMap(([, ...uses], index) => uses.map((use) => `a.ts:${index + 2}: ${use}`));
    assert.deepEqual(unstableUses([file]), expected);
  });

  it('finds added typings, and proposals in JavaScript', () => {
    save('proposed.d.ts', "declare module 'vscode' { export const proposal: string; }");
    const script = "const vscode = require('vscode');\nexports.activate = (context) => context.extensionRuntime;";
    const files = [save('a.ts', '/// <reference path="proposed.d.ts" />'), save('b.cjs', `${script}\nvscode.speech;`)];
    assert.deepEqual(unstableUses(files), [
      'proposed.d.ts:1: adds to the typings',
      'b.cjs:2: ExtensionContext.extensionRuntime',
      'b.cjs:3: vscode.speech',
    ]);
  });

  it('finds proposals in a manifest', () => {
    const contributes = {
      statusBarItems: { id: 'a' },
      menus: { commandPalette: [{ command: 'a' }], 'file/share': [{ command: 'a' }] },
      authentication: [{ id: 'a', authorizationServerGlobs: ['*'] }],
    };
    assert.deepEqual(unstableFields({ enabledApiProposals: ['authIssuers'], contributes }), [
      'enabledApiProposals',
      'contributes.statusBarItems.id',
      'contributes.menus.file/share.command',
      'contributes.authentication.authorizationServerGlobs',
    ]);
  });

  it('finds a dependency that loads vscode', async () => {
    save('dependency.cjs', "require('vscode').speech;");
    const found = await othersThatLoadVscode([save('a.ts', "import 'vscode'; import './dependency.cjs';")]);
    assert.deepEqual(found.map((file) => basename(file)), ['dependency.cjs']);
  });
});
