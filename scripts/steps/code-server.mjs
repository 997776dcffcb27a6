import { globSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { cached } from './cache.mjs';
import { nodeIn, npm, step, StepError } from './command.mjs';
import { refuseProposedApi } from './proposed-api.mjs';
import { requirePrograms } from './system-packages.mjs';

/** Each release of code-server runs on one major version of Node only. */
const releases = {
  newest: { version: '4.139.1', node: '24' },
  // This one would fetch its file watcher and argon2's binary from GitHub. The registry has enough to do without.
  // Its node-pty, which terminals need, comes with no binary.
  oldest: {
    version: '4.105.1',
    node: '22',
    replacements: ['@parcel/watcher@2.5.1'],
    compile: { server: ['argon2'], workbench: ['node-pty'] },
  },
};

/** Installs the code-server that TOKENFLOW_EDITOR names, unless it is cached, and says how to start it. */
export async function installCodeServer() {
  const name = process.env.TOKENFLOW_EDITOR || 'newest';
  if (!Object.hasOwn(releases, name)) {
    throw new StepError(`TOKENFLOW_EDITOR is "${name}". Use one of: ${Object.keys(releases).join(', ')}.`);
  }
  if (process.platform === 'win32') {
    throw new StepError('code-server does not run on Windows. Use desktop VS Code (npm run test:desktop), or WSL.');
  }
  const release = releases[name];
  const folder = await cached(`code-server-${release.version}`, (partial) => install(release, partial));
  await refuseProposedApi(join(folder, 'node_modules/code-server/lib/vscode'));
  return {
    version: release.version,
    node: nodeIn(join(folder, 'runtime')),
    entry: join(folder, 'node_modules/code-server/out/node/entry.js'),
    builtInExtensions: join(folder, 'node_modules/code-server/lib/vscode/extensions'),
  };
}

async function install(release, folder) {
  const title = (number, text) => `Installing code-server ${release.version}, once (${number}/4): ${text}`;
  const runtime = join(folder, 'runtime');
  const node = nodeIn(runtime);
  const workbench = join(folder, 'node_modules/code-server/lib/vscode');
  const installIn = (cwd, args, options) =>
    npm(['install', '--prefix', cwd, '--omit=dev', '--no-audit', '--no-fund', ...args], { cwd, ...options });

  await requirePrograms(['g++', 'make', 'python3'], 'Building code-server');
  await mkdir(runtime);
  for (const each of [folder, runtime]) await writeFile(join(each, 'package.json'), '{ "private": true }\n');
  await step(title(1, `Node ${release.node}`), () => installIn(runtime, [`node@${release.node}`]));
  // The packages' own install scripts download from hosts other than the npm registry, and build much that is unused.
  await step(title(2, 'the server'), () =>
    installIn(folder, ['--ignore-scripts', `code-server@${release.version}`], { node }),
  );
  await step(title(3, 'the workbench'), async () => {
    await installIn(workbench, ['--ignore-scripts', ...(release.replacements ?? [])], { node });
    await installIn(join(workbench, 'extensions'), ['--ignore-scripts'], { node });
  });
  await step(title(4, 'native modules'), async () => {
    const { dependencies } = JSON.parse(await readFile(join(workbench, 'package.json'), 'utf8'));
    const needed = Object.keys(dependencies).filter((name) => /(spdlog|native-watchdog)$/.test(name));
    await compile([...needed, ...(release.compile?.workbench ?? [])], workbench, runtime);
    if (release.compile) await compile(release.compile.server, folder, runtime);
  });
}

async function compile(modules, cwd, runtime) {
  const env = { JOBS: 'max', npm_config_build_from_source: 'true' };
  const [headers] = globSync('node_modules/node/node_modules/*/include', { cwd: runtime });
  if (headers) env.npm_config_nodedir = join(runtime, dirname(headers));
  await npm(['rebuild', '--prefix', cwd, ...modules], { cwd, node: nodeIn(runtime), env });
}
