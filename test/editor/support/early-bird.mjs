import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

/** Runs in the editor. It sees none of this file's variables. */
function activate(vscode, name, declared) {
  const { authentication, commands, extensions } = vscode;
  const ask = () =>
    authentication.getSession(`tokenflow-${name}`, ['openid'], {}).then(
      (session) => session?.account.label ?? 'nobody',
      (error) => `failed: ${error.message}`,
    );
  const declare = (...args) => commands.executeCommand('tokenflow.declareProviders', ...args);
  const atStart = declared ? declare(`a.${name}`, declared).then(ask) : ask();
  const seesTokenFlow = () => extensions.getExtension('tokenflow.tokenflow') !== undefined;
  for (const [command, run] of Object.entries({ atStart: () => atStart, ask, declare, seesTokenFlow })) {
    commands.registerCommand(`${name}.${command}`, run);
  }
  return atStart;
}

/**
 * Writes the extension `a.<name>`, which asks for a session of `tokenflow-<name>` while it activates, before anything
 * else has started. Its provider is in its manifest, or with `inWorker` it runs in the web worker's extension host and
 * declares it by command. Tests reach it through its commands, such as `<name>.atStart`. Returns its folder.
 */
export async function writeEarlyBird(parent, name, entry, { inWorker = false } = {}) {
  const folder = join(parent, name);
  const providers = { [name]: entry };
  const manifest = {
    name,
    publisher: 'a',
    version: '1.0.0',
    engines: { vscode: '^1.105.0' },
    activationEvents: ['*'],
    ...(inWorker ? { browser: 'main.js' } : { main: 'main.js', contributes: { tokenflowProviders: providers } }),
  };
  const args = JSON.stringify([name, inWorker && providers]);
  await mkdir(folder);
  await writeFile(join(folder, 'package.json'), JSON.stringify(manifest));
  await writeFile(join(folder, 'main.js'), `exports.activate = () => (${activate})(require('vscode'), ...${args});`);
  return folder;
}
