import { readlink, realpath } from 'node:fs/promises';
import path from 'node:path';
import { TokenFlowError } from '../base/error.ts';

/** What decides where the user's files are. */
export interface Machine {
  readonly platform: NodeJS.Platform;
  readonly home: string;
  readonly env: Readonly<Record<string, string | undefined>>;
}

const MAX_SYMLINKS = 40;
const COPILOT_FOLDER = 'github-copilot';

function pathsOf({ platform }: Machine): path.PlatformPath {
  return platform === 'win32' ? path.win32 : path.posix;
}

function xdgConfigHome(machine: Machine): string | undefined {
  const configured = machine.env['XDG_CONFIG_HOME'] ?? '';
  return pathsOf(machine).isAbsolute(configured) ? configured : undefined;
}

function localAppData({ env, home }: Machine): string {
  const profile = env['USERPROFILE'] ?? '';
  return path.win32.join(profile === '' ? home : profile, 'AppData', 'Local');
}

export function configFolder(machine: Machine): string {
  return xdgConfigHome(machine) ?? pathsOf(machine).join(machine.home, '.config');
}

export function copilotFolder(machine: Machine): string {
  const windows = machine.platform === 'win32';
  const parent = windows ? (xdgConfigHome(machine) ?? localAppData(machine)) : configFolder(machine);
  return pathsOf(machine).join(parent, COPILOT_FOLDER);
}

/** On Windows, `XDG_CONFIG_HOME` is often set in one shell only, and clients started elsewhere use the usual folder. */
export function copilotFolders(machine: Machine): string[] {
  const usual = machine.platform === 'win32' ? [path.win32.join(localAppData(machine), COPILOT_FOLDER)] : [];
  return [...new Set([copilotFolder(machine), ...usual])];
}

/** A path from settings or a prompt. A relative one is refused: each window would resolve it differently. */
export function userPath(typed: string, machine: Machine): string {
  const paths = pathsOf(machine);
  const file = typed
    .trim()
    .replace(/^"(.*)"$/, '$1')
    .replace(/^~(?=$|[\\/])/, () => machine.home);
  if (!paths.isAbsolute(file)) throw new TokenFlowError('pathNotAbsolute', { file: typed });
  return paths.normalize(file);
}

/** Where a write to this path would land. Unlike `realpath`, it follows links to what does not exist yet. */
export async function linkTarget(file: string, linksLeft = MAX_SYMLINKS): Promise<string> {
  const real = await realpath(file).catch(() => undefined);
  if (real !== undefined || path.dirname(file) === file) return real ?? file;
  const folder = await linkTarget(path.dirname(file), linksLeft);
  const here = path.join(folder, path.basename(file));
  const link = await readlink(here).catch(() => undefined);
  if (link === undefined) return here;
  if (linksLeft === 0) throw new TokenFlowError('fileUnreadable', { file, reason: 'ELOOP' });
  return linkTarget(path.resolve(folder, link), linksLeft - 1);
}

/** Copilot sends any token that it finds in its folder to GitHub's API, so no path of the user's may lead there. */
export async function refuseCopilotFolder(file: string, machine: Machine): Promise<void> {
  const folders = copilotFolders(machine);
  const fold = (name: string): string => (machine.platform === 'linux' ? name : name.toLowerCase());
  const ours = [file, await linkTarget(file)].map(fold);
  // Copilot's files may themselves be links into a folder of dotfiles.
  const links = folders.flatMap((folder) => [folder, path.join(folder, 'hosts.json'), path.join(folder, 'apps.json')]);
  const theirs = [...folders, ...(await Promise.all(links.map((link) => linkTarget(link))))].map(fold);
  if (ours.some((our) => theirs.some((their) => our === their || our.startsWith(their + path.sep)))) {
    throw new TokenFlowError('pathInCopilotFolder', { file });
  }
}
