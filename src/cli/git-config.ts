import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { Failure, systemCode } from './failure.ts';

/** Ends each line of ours, since git may put the user's own lines among them. */
const MARK = '# TokenFlow';

/** The file that `git config --global` writes, and git reads last. */
function globalConfigFile(): string {
  const { GIT_CONFIG_GLOBAL: named, XDG_CONFIG_HOME: xdg = '', HOME: home = homedir() } = process.env;
  const usual = join(home, '.gitconfig');
  const other = join(xdg === '' ? join(home, '.config') : xdg, 'git', 'config');
  const file = named ?? (fs.existsSync(usual) || !fs.existsSync(other) ? usual : other);
  return fs.existsSync(file) ? fs.realpathSync(file) : file;
}

const quoted = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;

function settingsFor(addresses: readonly string[], launcher: string): string[] {
  const path = process.platform === 'win32' ? launcher.replaceAll('\\', '/') : launcher;
  // Without `quit`, git would go on to ask for a password, also in the background.
  const helper = `!f() { '${path.replaceAll("'", "'\\''")}' git-credential "$1" || echo quit=1; }; f`;
  const sections = addresses.flatMap((address) => [
    `[credential ${quoted(new URL(address).href.replace(/\/+$/, ''))}]`,
    // Drops the helpers before ours, which would be given the token to save.
    '\thelper =',
    `\thelper = ${quoted(helper)}`,
    '\tuseHttpPath = true',
  ]);
  // git puts a helper that is added later into this first section, where ours drop it too.
  return addresses.length === 0 ? [] : ['[credential]', ...sections].map((line) => `${line} ${MARK}\n`);
}

const isOurs = (line: string): boolean => line.trimEnd().endsWith(MARK);
const isHeader = (line: string): boolean => line.trimStart().startsWith('[');

/** A section of ours stays, as the user's, if they have a line in it. */
function withoutOurs(lines: readonly string[]): string[] {
  return lines.flatMap((line, index) => {
    if (!isOurs(line)) return [line];
    const next = lines
      .slice(index + 1)
      .find((other) => isHeader(other) || (!isOurs(other) && /^\s*[a-z]/i.test(other)));
    return isHeader(line) && next !== undefined && !isHeader(next) ? [line.replace(` ${MARK}`, '')] : [];
  });
}

/** As Latin-1, so that every byte of the user's is written back as it was. */
const asBytes = (text: string): string => Buffer.from(text).toString('latin1');

function linesOf(file: string): string[] {
  return fs.existsSync(file)
    ? fs
        .readFileSync(file, 'latin1')
        .split(/(?<=\n)/)
        .filter(Boolean)
    : [];
}

export function isGitConfigured(addresses: readonly string[], launcher: string): boolean {
  const ours = (lines: string[]): string => lines.filter((line) => isOurs(line) && line.includes('=')).join('');
  const present = linesOf(globalConfigFile());
  const wanted = settingsFor(addresses, launcher).map(asBytes);
  return ours(present) === ours(wanted) && wanted.slice(1).every((line) => present.includes(line));
}

/** Puts our settings last in the global configuration, in place of earlier ones. Returns the file's path. */
export function configureGit(addresses: readonly string[], launcher: string): string {
  const file = globalConfigFile();
  const lock = `${file}.lock`;
  const exists = fs.existsSync(file);
  if (!exists && addresses.length === 0) return file;
  let isLocked = false;
  try {
    if (exists && !fs.statSync(file).isFile()) throw Object.assign(new Error(), { code: 'not a file' });
    if (exists) fs.accessSync(file, fs.constants.W_OK);
    fs.mkdirSync(dirname(file), { recursive: true });
    // As git does: the new text goes into the lock, which then takes the file's place.
    fs.writeFileSync(lock, '', { flag: 'wx' });
    isLocked = true;
    if (exists) fs.chmodSync(lock, fs.statSync(file).mode);
    const theirs = withoutOurs(linesOf(file)).join('');
    const ours = asBytes(settingsFor(addresses, launcher).join(''));
    fs.writeFileSync(lock, theirs + (ours !== '' && /[^\n]$/.test(theirs) ? '\n' : '') + ours, 'latin1');
    fs.renameSync(lock, file);
    return file;
  } catch (error) {
    if (isLocked) fs.rmSync(lock, { force: true });
    const code = systemCode(error);
    const cure = code === 'EEXIST' ? `If no git is running, delete ${lock}.` : 'Check that it can be written.';
    throw new Failure(1, `Could not change ${file} (${code}). ${cure}`);
  }
}
