import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import writeFileAtomic from 'write-file-atomic';
import { StepError } from './command.mjs';

const bundles = ['out/vs/workbench/api/node/extensionHostProcess.js', 'out/vs/code/browser/workbench/workbench.js'];

/** The minified `isProposedApiEnabled`, known by the `checkProposedApiEnabled` that follows it. */
const alwaysTrue = /(?<=function [\w$]+\(([\w$]+),[\w$]+\)\{)return!0(?=\}function [^`]{1,80}`.{1,60} CANNOT use API)/;
const unlessOurs = '?.identifier?.value?.startsWith("tokenflow.")';

/**
 * code-server lets every extension use proposed API, and desktop VS Code does not. This makes an installed code-server
 * answer TokenFlow and its example as the desktop does. It changes nothing the second time.
 */
export async function refuseProposedApi(workbench) {
  for (const file of bundles.map((bundle) => join(workbench, bundle))) {
    const code = await readFile(file, 'utf8');
    if (code.includes(unlessOurs)) continue;
    if (!alwaysTrue.test(code)) throw new StepError(`The check of proposed API was not found in ${file}.`);
    await writeFileAtomic(file, code.replace(alwaysTrue, (_, extension) => `return!${extension}${unlessOurs}`));
  }
}
