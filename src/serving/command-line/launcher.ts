import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export interface Installation {
  /** The extension's storage folder, which keeps its path through updates. */
  readonly folder: string;
  /** The editor's own Node.js or Electron. */
  readonly runtime: string;
  /** The bundle of the command. */
  readonly program: string;
  readonly platform: NodeJS.Platform;
  readonly home: string;
}

const NO_WINDOW = 'tokenflow: No editor window with TokenFlow is open. Open one, and try again.';

export function launcherFolder({ folder }: Pick<Installation, 'folder'>): string {
  return join(folder, 'bin');
}

/** NODE_OPTIONS is meant for the user's own programs, and is handed back to what `tokenflow exec` runs. */
function shellScript({ folder, runtime, program, platform }: Installation): string {
  const quoted = (path: string): string =>
    `'${(platform === 'win32' ? path.replaceAll('\\', '/') : path).replaceAll("'", "'\\''")}'`;
  return `#!/bin/sh
# TokenFlow rewrites this file after each update.
runtime=${quoted(runtime)}
program=${quoted(program)}
[ -x "$runtime" ] && [ -f "$program" ] || { echo '${NO_WINDOW}' >&2; exit 5; }
export TOKENFLOW_NODE_OPTIONS="$NODE_OPTIONS" NODE_OPTIONS= ELECTRON_RUN_AS_NODE=1
exec "$runtime" "$program" ${quoted(folder)} "$@"
`;
}

/** cmd.exe reads a batch file in the console's code page, so a user name in a path must come from a variable. */
export function batchPath(path: string, home: string): string {
  const isInHome = path.toLowerCase().startsWith(`${home.toLowerCase()}\\`);
  return `"${isInHome ? '%USERPROFILE%' : ''}${path.slice(isInHome ? home.length : 0).replaceAll('%', '%%')}"`;
}

function batchFile({ runtime, program, home }: Installation): string {
  const paths = [runtime, program].map((path) => batchPath(path, home));
  const lines = [
    '@echo off',
    'setlocal',
    ...paths.map((path) => `if not exist ${path} (echo ${NO_WINDOW} 1>&2 & exit /b 5)`),
    'set "TOKENFLOW_NODE_OPTIONS=%NODE_OPTIONS%"',
    'set NODE_OPTIONS=',
    'set ELECTRON_RUN_AS_NODE=1',
    `${paths.join(' ')} "%~dp0.." %*`,
    'exit /b %ERRORLEVEL%',
  ];
  return `${lines.join('\r\n')}\r\n`;
}

/** Writes the scripts that start the command, unless they are current. Git for Windows runs the shell's. */
export function writeLaunchers(installation: Installation): void {
  const scripts = new Map([['tokenflow', shellScript(installation)]]);
  if (installation.platform === 'win32') scripts.set('tokenflow.cmd', batchFile(installation));
  for (const [name, text] of scripts) {
    const file = join(launcherFolder(installation), name);
    if (existsSync(file) && readFileSync(file, 'utf8') === text) continue;
    mkdirSync(launcherFolder(installation), { recursive: true, mode: 0o700 });
    // A shell may be reading the old one.
    writeFileSync(`${file}.${process.pid}`, text, { mode: 0o700 });
    renameSync(`${file}.${process.pid}`, file);
  }
}
