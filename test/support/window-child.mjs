// One window in a process of its own; see window-process.mjs.
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock as clock } from '../../src/base/system-clock.ts';
import { SecretStore, StateStore } from './secrets.mjs';
import { interceptDisk } from './window-disk.mjs';
import { Window } from './window.mjs';

const CALL_EVERY_MS = 300;

/** Synchronous, so that a signal loses nothing that was said before it. */
const tell = (type, facts) => writeSync(1, `${JSON.stringify({ type, at: Date.now(), ...facts })}\n`);

process.on('disconnect', () => process.exit());
const [{ folder, settings, data }] = await once(process, 'message');

/** The sessions whose refresh request has left, and whose outcome is not on disk yet. */
const unwritten = new Set();
/** The sessions for which a verdict has arrived, and no prompt has been shown yet. */
const untold = new Set();
let blow;

function reach(point) {
  if (blow?.point !== point || untold.size > 0 || blow.skip-- > 0) return;
  const { signal } = blow;
  blow = undefined;
  tell('struck', { point, unwritten: [...unwritten] });
  process.kill(process.pid, signal);
}

async function watchedFetch(url, init) {
  const token = new URLSearchParams(String(init?.body ?? '')).get('refresh_token');
  const id = token && window.sessions.all().find(({ tokens }) => tokens.refreshToken === token)?.id;
  if (!id) return fetch(url, init);
  unwritten.add(id);
  reach('sending');
  const response = await fetch(url, init);
  if (response.ok) reach('replied');
  else untold.add(id);
  return response;
}

interceptDisk((name, [path, target], proceed) => {
  const written = name === 'linkSync' && [...unwritten].find((id) => target.includes(id));
  const onLock = /locks.session-/.test(path);
  reach('anyFileCall');
  if (written) reach('drafted');
  if (onLock && name === 'renameSync') {
    const id = /session-([\w-]+)/.exec(path)[1];
    unwritten.delete(id);
    untold.delete(id);
    reach('releasing');
  }
  const result = proceed();
  if (onLock && name === 'writeFileSync') reach('locked');
  if (written && unwritten.delete(written)) reach('written');
  return result;
});

// As a browser tab, this window never sees another's secrets, which leaves all the work to the lock and sealed copy.
const secrets = new SecretStore({ kind: 'browser', data }).connect();
const client = { secrets, state: new StateStore().connect(), secretsReadAt: Date.now() };
const window = new Window({ folder, home: folder, settings, clock, ...client, fetch: watchedFetch });
window.sessions.onSignInNeeded(({ id }) => tell('prompt', { id }));
window.vault.onProblem(({ code }) => tell('problem', { code }));
window.sessions.onDidChange(({ added, changed }) => {
  for (const { id, tokens } of [...added, ...changed]) tell('token', { id, issuedAt: tokens.issuedAt });
});

/** Asks for one account's token again and again, as a consumer does. */
async function consume(accountId) {
  for (;;) {
    await sleep(Math.random() * 2 * CALL_EVERY_MS);
    const askedAt = Date.now();
    const [session] = await window.sessions.find('acme', [], accountId);
    if (!session) continue;
    const { id, tokens, failure } = session;
    tell('served', { id, token: tokens.accessToken, askedAt, failing: failure !== undefined });
  }
}

process.on('message', async (message) => {
  if (message.blow) blow = message.blow;
  for (const accountId of message.consume ?? []) void consume(accountId);
  if (message.close) await window.close().then(() => process.exit());
});
await window.vault.ready;
tell('ready');
