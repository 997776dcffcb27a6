import { globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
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

/** A headless browser, which starts when it is first needed. */
export class Browser {
  #contextOptions;
  #browser;
  #context;
  #signedInTo;

  constructor(contextOptions) {
    this.#contextOptions = contextOptions;
  }

  start() {
    return (this.#context ??= this.#launch());
  }

  async open({ url, password }, folder) {
    const context = await this.start();
    if (this.#signedInTo !== password) {
      await context.request.post(`${url}/login`, { form: { password }, maxRedirects: 0 });
      this.#signedInTo = password;
    }
    const page = await context.newPage();
    await page.goto(`${url}/?folder=${encodeURIComponent(folder)}`, { waitUntil: 'commit' });
    return page;
  }

  async close() {
    await this.#browser?.close();
  }

  async #launch() {
    this.#browser = await chromium.launch({ executablePath: await installBrowser(), args: browserFlags });
    return this.#browser.newContext({
      viewport: { width: 1100, height: 700 },
      permissions: ['clipboard-read', 'clipboard-write'],
      // Compressing the workbench's scripts costs the server more than all the rest of a start.
      extraHTTPHeaders: { 'accept-encoding': 'identity' },
      reducedMotion: 'reduce',
      ...this.#contextOptions,
    });
  }
}

/** code-server, with each window a tab of one headless browser. */
export async function browserHost(profile, env, { browser: contextOptions, client, builtIns = [] }) {
  const installation = await installCodeServer();
  const VSCODE_SKIP_BUILTIN_EXTENSIONS = unneededBuiltIns(installation.builtInExtensions, builtIns);
  const codeServer = codeServerOn(installation, profile, {
    PATH: process.env.PATH,
    VSCODE_SKIP_BUILTIN_EXTENSIONS,
    ...env,
  });
  let server;
  let started;
  const browser = client ?? new Browser(contextOptions);
  await browser.prepare?.(profile);

  return {
    install: codeServer.install,
    async open(folder) {
      await Promise.all([(started ??= codeServer.serve().then((served) => (server = served))), browser.start()]);
      return browser.open(server, folder);
    },
    async close() {
      await server?.stop();
      if (!client) await browser.close();
    },
  };
}

function unneededBuiltIns(folder, kept) {
  return globSync('*/package.json', { cwd: folder })
    .filter((file) => !neededBuiltIns.test(dirname(file)) && !kept.includes(dirname(file)))
    .map((file) => JSON.parse(readFileSync(join(folder, file), 'utf8')))
    .map(({ publisher, name }) => `${publisher}.${name}`)
    .join(',');
}
