import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { root } from './command.mjs';

/** The licences of all packages that left code in a bundle, from esbuild's account of its outputs. */
export async function noticesFor({ outputs }) {
  const folders = Object.values(outputs)
    .flatMap(({ inputs }) => Object.entries(inputs))
    .filter(([, { bytesInOutput }]) => bytesInOutput > 0)
    .flatMap(([path]) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
  const notices = await Promise.all([...new Set(folders)].sort().map((folder) => noticeFor(join(root, folder))));
  return ['TokenFlow bundles the following software.', ...notices].join(`\n\n${'-'.repeat(80)}\n\n`) + '\n';
}

async function noticeFor(folder) {
  const { name, version, license } = JSON.parse(await readFile(join(folder, 'package.json'), 'utf8'));
  const file = (await readdir(folder)).find((each) => /^licen[cs]e/i.test(each));
  if (!file) throw new Error(`${name} is bundled, but has no licence file to put in the notices.`);
  return `${name} ${version} (${license})\n\n${(await readFile(join(folder, file), 'utf8')).trim()}`;
}
