import { findOnPath, run, step, StepError } from './command.mjs';

/** Installing Debian's packages needs root, and nothing here asks for a password. */
export function canInstallPackages() {
  return process.getuid?.() === 0 && findOnPath(['apt-get']) !== undefined;
}

export function installPackages(packages) {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  return step(`Installing ${packages.join(', ')} with apt-get`, async () => {
    // One unreachable source fails the update, while the others may well have the package.
    await run('apt-get', ['update'], { env }).catch((error) => console.warn(error.message));
    await run('apt-get', ['install', '-y', '--no-install-recommends', ...packages], { env });
  });
}

/** Installs the programs that are missing, or fails with the line to run. Each has a Debian package of its name. */
export async function requirePrograms(programs, purpose) {
  const missing = programs.filter((name) => !findOnPath([name]));
  if (missing.length === 0) return;
  if (canInstallPackages()) return installPackages(missing);
  const line =
    process.platform === 'darwin' ? 'xcode-select --install' : `sudo apt-get install -y ${missing.join(' ')}`;
  throw new StepError(`${purpose} needs ${missing.join(', ')}. Install that, as with:\n  ${line}`);
}
