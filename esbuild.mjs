import { rm, writeFile } from 'node:fs/promises';
import { buildBundles } from './scripts/steps/bundles.mjs';
import { manifestSchema } from './scripts/steps/manifest-schema.mjs';
import { noticesFor } from './scripts/steps/notices.mjs';

const debug = process.argv.includes('--debug');

await rm(new URL('dist', import.meta.url), { recursive: true, force: true });
const { metafile } = await buildBundles({ minify: !debug, sourcemap: debug });
await writeFile(new URL('dist/THIRD-PARTY-NOTICES.txt', import.meta.url), await noticesFor(metafile));
await writeFile(new URL('dist/manifest.schema.json', import.meta.url), JSON.stringify(await manifestSchema()));
