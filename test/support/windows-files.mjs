import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { mock } from 'node:test';

/**
 * Makes the files below `folder` act as on a drive of Windows, for this process's asynchronous calls: each reports
 * mode 0666, and one that is held open cannot be replaced or removed. With `platform: 'linux'` it is that drive as
 * WSL sees it. Call `restore` at the end.
 */
export function actAsWindows(folder, { platform = 'win32' } = {}) {
  const realPlatform = Object.getOwnPropertyDescriptor(process, 'platform');
  const { stat, open, unlink } = fs.promises;
  const holds = new Set();
  const disk = {
    /** The paths that were replaced, in order. */
    replaced: [],
    /**
     * Another program opens the files that match, until it has been in the way `times` times or is released.
     * An `exclusive` one keeps readers out too.
     */
    hold(pattern, { times = Infinity, exclusive = false, onRefusal = () => {} } = {}) {
      const hold = { pattern, times, exclusive, onRefusal, refusals: 0, release: () => holds.delete(hold) };
      holds.add(hold);
      return hold;
    },
    restore() {
      mock.restoreAll();
      syncBuiltinESMExports();
      Object.defineProperty(process, 'platform', realPlatform);
    },
  };

  function check(syscall, path) {
    const hold = [...holds].find((one) => one.pattern.test(path) && (syscall !== 'open' || one.exclusive));
    if (!hold || !String(path).startsWith(folder) || !fs.existsSync(path)) return;
    if (++hold.refusals >= hold.times) hold.release();
    hold.onRefusal();
    const code = platform !== 'win32' ? 'EACCES' : syscall === 'rename' ? 'EPERM' : 'EBUSY';
    throw Object.assign(new Error(`${code}: ${syscall}`), { code, syscall });
  }

  const remove = async (path) => (check('unlink', path), unlink(path));
  const rename = async (from, to) => {
    for (const path of [from, to]) check('rename', path);
    await fs.promises.rename(from, to);
    disk.replaced.push(to);
  };
  mock.method(fs.promises, 'stat', async (path) => {
    const stats = await stat(path);
    return String(path).startsWith(folder) ? Object.assign(stats, { mode: stats.mode | 0o666 }) : stats;
  });
  mock.method(fs.promises, 'open', async (path, ...rest) => (check('open', path), open(path, ...rest)));
  mock.method(fs.promises, 'unlink', remove);
  mock.method(fs, 'unlink', (path, done) => void remove(path).then(() => done(), done));
  mock.method(fs, 'rename', (from, to, done) => void rename(from, to).then(() => done(), done));
  syncBuiltinESMExports();
  Object.defineProperty(process, 'platform', { value: platform });
  return disk;
}
