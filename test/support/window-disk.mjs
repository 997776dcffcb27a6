import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';

/**
 * Passes this process's synchronous file calls through `around(name, args, proceed)`.
 * Returns a function that ends this.
 */
export function interceptDisk(around) {
  const originals = Object.entries(fs).filter(([name]) => name.endsWith('Sync'));
  let inside = false;
  for (const [name, original] of originals) {
    if (typeof original !== 'function') continue;
    const intercepted = (...args) => {
      // Some of these calls are made of others.
      if (inside) return original(...args);
      inside = true;
      try {
        return around(name, args, () => original(...args));
      } finally {
        inside = false;
      }
    };
    fs[name] = Object.assign(intercepted, original);
  }
  syncBuiltinESMExports();
  return () => {
    Object.assign(fs, Object.fromEntries(originals));
    syncBuiltinESMExports();
  };
}

/** Makes a folder act as on a full disk, where a file can be made and gets no content. */
export function fillDisk(folder, onRefusal = () => {}) {
  return interceptDisk((name, [path, data], proceed) => {
    if (name !== 'writeFileSync' || !String(path).startsWith(folder) || data.length === 0) return proceed();
    fs.closeSync(fs.openSync(path, 'a'));
    onRefusal();
    throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
  });
}

/** The paths of all files below a folder whose names match. */
export function filesIn(folder, pattern = /./) {
  const entries = fs.readdirSync(folder, { recursive: true, withFileTypes: true });
  const files = entries.filter((entry) => entry.isFile() && pattern.test(entry.name));
  return files.map((entry) => join(entry.parentPath, entry.name)).sort();
}
