import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { findOnPath, root, run, step, StepError } from './command.mjs';
import { canInstallPackages, installPackages } from './system-packages.mjs';

const programs = ['chromium', 'google-chrome', 'google-chrome-stable', 'microsoft-edge', 'chromium-browser'];
const applications = ['Google Chrome', 'Chromium', 'Microsoft Edge'];

/** Returns the path of a Chromium-based browser, and installs one if there is none. */
export async function installBrowser() {
  const chosen = process.env.TOKENFLOW_BROWSER;
  if (chosen && !existsSync(chosen)) throw new StepError(`TOKENFLOW_BROWSER is "${chosen}", which does not exist.`);
  const found = chosen || findBrowser();
  if (found) return found;

  const failures = [];
  for (const install of canInstallPackages() ? [fromApt, download] : [download]) {
    await install().catch((error) => failures.push(error.message));
    if (findBrowser()) return findBrowser();
  }
  const line = findOnPath(['apt-get']) ? 'sudo apt-get install -y chromium' : 'npx playwright-core install chromium';
  const advice = `No browser was found or could be installed. Set TOKENFLOW_BROWSER to one, or run:\n  ${line}`;
  throw new StepError([...failures, advice].join('\n'));
}

function findBrowser() {
  const paths = applications.map((name) => `/Applications/${name}.app/Contents/MacOS/${name}`);
  return [chromium.executablePath(), findOnPath(programs), ...paths].find((path) => path && existsSync(path));
}

function fromApt() {
  return installPackages(['chromium', 'fonts-liberation']);
}

function download() {
  const cli = join(root, 'node_modules/playwright-core/cli.js');
  return step('Downloading Chromium', () => run(process.execPath, [cli, 'install', '--no-shell', 'chromium']));
}
