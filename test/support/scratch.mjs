import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Gives each test of a suite an empty folder. The function returned makes paths inside it. */
export function useScratch() {
  let folder;
  beforeEach(() => void (folder = realpathSync.native(mkdtempSync(join(tmpdir(), 'tf-')))));
  afterEach(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return (...names) => join(folder, ...names);
}
