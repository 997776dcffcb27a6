import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startOAuthServer } from '../test/support/oauth-server.mjs';
import { installCodeServer } from './steps/code-server.mjs';
import { findOnPath, root, step, StepError } from './steps/command.mjs';
import { desktopOn } from './steps/desktop.mjs';
import { createProfile } from './steps/profile.mjs';
import { codeServerOn } from './steps/serve.mjs';
import { buildVsix } from './steps/vsix.mjs';

const label = 'Demo Server';
const accessTokenSeconds = 120;

// The server forgets its grants when it stops, so a profile kept for the next run would hold only dead sessions.
const folder = await mkdtemp(join(tmpdir(), 'tokenflow-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit());

const vsix = await buildVsix();
const server = await startOAuthServer({ accessTokenSeconds });
server.fault = () => ({ afterwards: announce });
const profile = await createProfile(folder, {
  'tokenflow.providers': { demo: server.entry({ label, scopes: ['openid', 'offline_access', 'profile'] }) },
  'tokenflowExample.endpoint': server.protectedUrl,
});
await profile.addExtension(join(root, 'example'));

// In a remote terminal, `code` only forwards to the window that the terminal belongs to.
const code = process.env.TOKENFLOW_EDITOR || process.env.VSCODE_IPC_HOOK_CLI ? undefined : findOnPath(['code']);
const { opening, exited } = code ? await startDesktop() : await startCodeServer();

console.log(`
TokenFlow is running, with a local OAuth server at ${server.issuer}

  1. ${opening}
  2. Open the Accounts menu (the person, bottom left) and choose "Sign in with ${label}".
  3. On the page that opens, confirm the code, type any name and approve.
  4. Press F1 and run "TokenFlow Example: Who Am I?", and pick your account. It calls the server as an extension would.
  5. Open a terminal (Terminal > New Terminal), run this, and allow it when the editor asks:
       tokenflow header demo | curl -H @- ${server.protectedUrl}
  6. Tokens last ${accessTokenSeconds} s here: watch them being refreshed below, then sign out from the Accounts menu.

Ctrl+C stops everything.
`);
await exited;
process.exit();

async function startDesktop() {
  const editor = desktopOn(code, profile);
  await step('Installing TokenFlow into a profile of its own', () => editor.install(vsix));
  return { opening: 'Go to the VS Code window that opens.', exited: editor.open() };
}

async function startCodeServer() {
  // These would lead code-server out of its profile, or change its port or password.
  const withheld = /^(HOME$|XDG_|VSCODE_|CODE_SERVER_|PORT$|HASHED_PASSWORD$)/;
  const inherited = Object.entries(process.env).filter(([name]) => !withheld.test(name));
  const editor = codeServerOn(await installCodeServer(), profile, Object.fromEntries(inherited));
  await step('Installing TokenFlow into a profile of its own', () => editor.install(vsix));
  const { url, password, exited } = await step('Starting the editor', () => editor.serve());
  return {
    opening: `Open ${url} and enter the password ${password}`,
    exited: exited.then(() => Promise.reject(new StepError('code-server has stopped.'))),
  };
}

function announce({ kind, status }) {
  const event = { poll: 'signed in', code: 'signed in', refresh: 'token refreshed', revoke: 'token revoked' }[kind];
  if (event && status === 200) console.log(`${new Date().toLocaleTimeString()}  OAuth server: ${event}`);
}
