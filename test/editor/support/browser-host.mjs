import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { installBrowser } from '../../../scripts/steps/browser.mjs';
import { installCodeServer } from '../../../scripts/steps/code-server.mjs';
import { codeServerOn } from '../../../scripts/steps/serve.mjs';

const neededBuiltIns = /^(theme-(defaults|seti|modern-icons)|json.*|configuration-editing|log|github-authentication)$/;

const browserFlags = [
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
  '--no-proxy-server',
  '--disable-gpu',
  '--disable-quic',
];

/** code-server, with each window a tab of one headless browser. */
export async function browserHost(profile, env, contextOptions) {
  const installation = await installCodeServer();
  const VSCODE_SKIP_BUILTIN_EXTENSIONS = unneededBuiltIns(installation.builtInExtensions);
  const codeServer = codeServerOn(installation, profile, {
    PATH: process.env.PATH,
    VSCODE_SKIP_BUILTIN_EXTENSIONS,
    ...env,
  });
  let server;
  let browser;
  let context;

  async function start() {
    server = await codeServer.serve();
    browser = await chromium.launch({ executablePath: await installBrowser(), args: browserFlags });
    context = await browser.newContext({
      viewport: { width: 1100, height: 700 },
      permissions: ['clipboard-read', 'clipboard-write'],
      // Compressing the workbench's scripts costs the server more than all the rest of a start.
      extraHTTPHeaders: { 'accept-encoding': 'identity' },
      reducedMotion: 'reduce',
      ...contextOptions,
    });
    await context.request.post(`${server.url}/login`, { form: { password: server.password }, maxRedirects: 0 });
  }

  let started;
  return {
    install: codeServer.install,
    async open(folder) {
      await (started ??= start());
      const page = await context.newPage();
      await page.goto(`${server.url}/?folder=${encodeURIComponent(folder)}`, { waitUntil: 'commit' });
      return page;
    },
    async close() {
      await server?.stop();
      await browser?.close();
    },
  };
}

function unneededBuiltIns(folder) {
  return globSync('*/package.json', { cwd: folder })
    .filter((file) => !neededBuiltIns.test(file.split('/')[0]))
    .map((file) => JSON.parse(readFileSync(join(folder, file), 'utf8')))
    .map(({ publisher, name }) => `${publisher}.${name}`)
    .join(',');
}
