import { once } from 'node:events';
import { lstatSync, rmSync } from 'node:fs';
import { chmod, link, lstat, mkdir, mkdtemp, rm } from 'node:fs/promises';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import { systemCode, TokenFlowError } from '../base/error.ts';
import { linkTarget } from '../files/paths.ts';
import { fileError } from '../files/text.ts';

export interface TokenSocket {
  /** What `socketIdentity` returns for as long as this socket is at its path. */
  readonly identity: string;
  /** Synchronous, so that it is done when the window closes. */
  close(): void;
}

/** `undefined`: there is no valid token just now. */
export type TokenSupply = () => Promise<string | undefined>;

/** The size of `sun_path`, less its terminator. A longer path would be cut silently. */
const MAX_PATH_BYTES = process.platform === 'linux' ? 107 : 103;

/** Tells one socket file from the next at the same path. `undefined`: nobody listens there. */
export async function socketIdentity(file: string): Promise<string | undefined> {
  const target = await linkTarget(file);
  const identity = identityOf(target);
  return identity !== undefined && (await isLive(target)) ? identity : undefined;
}

/** Replaces a stale socket, but neither a live one nor any other file. Callers take turns under a lock. */
export async function serveToken(file: string, supply: TokenSupply): Promise<TokenSocket> {
  const server = createServer({ requireHostHeader: false }, (request, reply) => void answer(request, reply, supply));
  // A client may shut its sending side after the request, as `nc` does, and still wait for the token.
  Object.assign(server, { httpAllowHalfOpen: true });
  try {
    const target = await linkTarget(file);
    checkLength(target, file);
    await mkdir(dirname(target), { recursive: true, mode: 0o700 });
    await clearStale(target, file);
    await listenPrivately(server, target, file);
    const identity = identityOf(target) ?? '';
    const close = (): void => {
      if (identityOf(target) === identity) rmSync(target, { force: true });
      server.close().closeAllConnections();
    };
    return { identity, close };
  } catch (error) {
    server.close();
    if (systemCode(error) === 'EEXIST') throw new TokenFlowError('socketInUse', { file });
    throw fileError('fileUnwritable', file, error);
  }
}

/** Removes the socket with this identity if nobody listens on it any more. */
export async function removeStaleSocket(file: string, identity: string): Promise<void> {
  const target = await linkTarget(file);
  if (identityOf(target) === identity && !(await isLive(target))) await rm(target, { force: true });
}

/** A new socket gets its mode from the umask, so it is made in a private folder and linked into place afterwards. */
async function listenPrivately(server: Server, target: string, file: string): Promise<void> {
  const folder = await mkdtemp(join(dirname(target), '.'));
  try {
    const hidden = join(folder, 's');
    checkLength(hidden, file);
    await once(server.listen(hidden), 'listening');
    await chmod(hidden, 0o600);
    await link(hidden, target);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

function checkLength(path: string, file: string): void {
  if (Buffer.byteLength(path) <= MAX_PATH_BYTES) return;
  throw new TokenFlowError('socketPathTooLong', { file, limit: MAX_PATH_BYTES });
}

async function clearStale(target: string, file: string): Promise<void> {
  const stats = await lstat(target).catch(() => undefined);
  if (!stats) return;
  if (!stats.isSocket()) throw new TokenFlowError('socketPathOccupied', { file });
  if (await isLive(target)) throw new TokenFlowError('socketInUse', { file });
  await rm(target, { force: true });
}

function identityOf(target: string): string | undefined {
  try {
    const stats = lstatSync(target);
    return stats.isSocket() ? [stats.dev, stats.ino, stats.birthtimeMs].join() : undefined;
  } catch {
    return undefined;
  }
}

/** Only a refusal proves that nobody listens: a busy server or another user's socket fails in other ways. */
async function isLive(target: string): Promise<boolean> {
  const probe = connect(target);
  try {
    await once(probe, 'connect');
    return true;
  } catch (error) {
    return !['ECONNREFUSED', 'ENOENT'].includes(systemCode(error) ?? '');
  } finally {
    probe.destroy();
  }
}

/** A failure has no body, which a script without `curl --fail` would take for the token. */
async function answer(request: IncomingMessage, reply: ServerResponse, supply: TokenSupply): Promise<void> {
  const allowed = request.method === 'GET' || request.method === 'HEAD';
  const token = allowed ? await supply().catch(() => undefined) : undefined;
  reply.writeHead(token === undefined ? (allowed ? 503 : 405) : 200, {
    Allow: 'GET, HEAD',
    'Cache-Control': 'no-store',
    Connection: 'close',
    'Content-Length': Buffer.byteLength(token ?? ''),
    'Content-Type': 'text/plain',
  });
  reply.end(token);
}
