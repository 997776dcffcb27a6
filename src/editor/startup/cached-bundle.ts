import { readFileSync, writeFileSync } from 'node:fs';
import { Script } from 'node:vm';
import { crc32 } from 'node:zlib';

const CHECKSUM_BYTES = 4;

export interface CachedBundle<T> {
  readonly exports: T;
  /** Absent where the cache was used. Called after the start-up, it also keeps the functions that have run by then. */
  readonly saveCache: (() => void) | undefined;
}

/** V8 checks neither that a cache is whole nor that it belongs to this very source, and would crash the process. */
function checksumOf(source: Buffer, compiled: Buffer): number {
  return crc32(compiled, crc32(source));
}

function readCache(cacheFile: string, source: Buffer): Buffer | undefined {
  try {
    const content = readFileSync(cacheFile);
    const compiled = content.subarray(0, -CHECKSUM_BYTES);
    return checksumOf(source, compiled) === content.readUInt32BE(compiled.length) ? compiled : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Loads a bundle as `require` does, with V8's bytecode from an earlier start. Compiling is about half of what a start
 * costs. Node's own compile cache cannot be used, since it would hold for every extension in the process.
 */
export function loadCached<T>(file: string, cacheFile: string, require: (name: string) => unknown): CachedBundle<T> {
  const source = readFileSync(file);
  const cachedData = readCache(cacheFile, source);
  const script = new Script(`(function (module, require) {${source.toString()}\n})`, { filename: file, cachedData });
  const wrapper: unknown = script.runInThisContext();
  const module: { exports?: T } = {};
  if (typeof wrapper === 'function') Reflect.apply(wrapper, undefined, [module, require]);
  if (module.exports === undefined) throw new Error(`${file} is damaged. Install TokenFlow again.`);
  const saveCache = (): void => {
    const compiled = script.createCachedData();
    const checksum = Buffer.alloc(CHECKSUM_BYTES);
    checksum.writeUInt32BE(checksumOf(source, compiled));
    try {
      writeFileSync(cacheFile, Buffer.concat([compiled, checksum]), { mode: 0o600 });
    } catch {
      // The next start is only slower.
    }
  };
  return { exports: module.exports, saveCache: cachedData && !script.cachedDataRejected ? undefined : saveCache };
}
