import { readdir, readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { root } from './steps/command.mjs';
import { buildVsix } from './steps/vsix.mjs';

const { name, version } = JSON.parse(await readFile(join(root, 'package.json'), 'utf8'));
const file = `${name}-${version}.vsix`;
const { size } = await stat(await buildVsix(join(root, file)));

for (const other of await readdir(root)) {
  if (other !== file && other.startsWith(`${name}-`) && other.endsWith('.vsix')) await rm(join(root, other));
}
console.log(`${file}, ${Math.round(size / 1024)} KB. Install it with: code --install-extension ${file}`);
