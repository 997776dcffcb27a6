// Mocha loads this for every stage (.mocharc.json), so it imports nothing heavy.
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { root } from '../../../scripts/steps/command.mjs';

const folder = join(root, '.cache', 'screenshots');

/** The editors that are open, and those closed during the current test, which keep their last pictures. */
export const editors = new Set();

export async function saveScreenshot(name, picture) {
  const path = join(folder, `${name.replace(/[^\w-]+/g, '-').slice(0, 150)}.png`);
  await mkdir(folder, { recursive: true });
  await writeFile(path, picture);
  return path;
}

async function savePictures(title) {
  for (const editor of editors) {
    for (const { name, picture } of await editor.pictures()) {
      console.log(`      screenshot: ${await saveScreenshot(`failed-${name}-${title}`, picture)}`);
    }
  }
}

export const mochaHooks = {
  beforeEach() {
    for (const editor of editors) if (editor.isClosed) editors.delete(editor);
  },
  async afterEach() {
    if (this.currentTest.state === 'failed') await savePictures(this.currentTest.title);
  },
  async afterAll() {
    for (const editor of editors) await editor.close();
  },
};
