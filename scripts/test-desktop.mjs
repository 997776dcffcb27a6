import { downloadAndUnzipVSCode } from '@vscode/test-electron';
import { run, step, StepError } from './steps/command.mjs';

const version = process.env.TOKENFLOW_DESKTOP_VERSION || 'stable';
const download = step(`Downloading VS Code (${version})`, () => downloadAndUnzipVSCode(version));
const executable = await download.catch((error) => {
  throw new StepError(`VS Code could not be downloaded: ${error.message}\n"npm test" runs the same suite without it.`);
});

const env = { ...process.env, TOKENFLOW_EDITOR: 'desktop', TOKENFLOW_DESKTOP: executable };
const args = ['scripts/test.mjs', 'test/editor/api-suite.test.mjs', ...process.argv.slice(2)];
await run(process.execPath, args, { env, stdio: 'inherit' }).catch(() => (process.exitCode = 1));
