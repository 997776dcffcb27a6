import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  rmSync,
  rmdirSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { isRecord, parseJson } from '../../base/guards.ts';
import { isRunning } from '../../base/processes.ts';
import { orElse } from '../../storage/file-calls.ts';
import { writeLaunchers, type Installation } from './launcher.ts';
import type { WindowEntry } from './wire.ts';

/** A socket's path has 103 bytes at most on macOS, which is why it is not in the storage folder. */
const LONGEST_TEMP_FOLDER = 70;

export interface Listener {
  /** Makes this the window that the command asks first, and puts back what has been deleted. */
  announce(): void;
  close(): void;
}

function newAddress(platform: NodeJS.Platform): string {
  if (platform === 'win32') return `\\\\.\\pipe\\tokenflow-${randomBytes(16).toString('hex')}`;
  const parent = Buffer.byteLength(tmpdir()) <= LONGEST_TEMP_FOLDER ? tmpdir() : '/tmp';
  // Only this user can enter the new folder.
  return join(mkdtempSync(join(parent, 'tokenflow-cli-')), 'socket');
}

function remove(file: string, address: unknown): void {
  orElse(undefined, () => rmSync(file, { force: true }));
  if (typeof address !== 'string' || !/\/tokenflow-cli-\w+\/socket$/.test(address)) return;
  orElse(undefined, () => {
    rmSync(address, { force: true });
    rmdirSync(dirname(address));
  });
}

function removeKilledWindows(folder: string): void {
  for (const name of orElse([], () => readdirSync(folder))) {
    if (isRunning(parseInt(name))) continue;
    const entry = parseJson(orElse('', () => readFileSync(join(folder, name), 'utf8')));
    remove(join(folder, name), isRecord(entry) && entry.address);
  }
}

/** Gives this window a socket of its own, and tells the command where it is. */
export async function listen(
  installation: Installation,
  serve: (socket: Socket, entry: WindowEntry) => void,
): Promise<Listener> {
  const folder = join(installation.folder, 'windows');
  const random = randomBytes(36).toString('hex');
  const file = join(folder, `${process.pid}-${random.slice(64)}.json`);
  const entry = {
    address: newAddress(installation.platform),
    secret: random.slice(0, 32),
    proof: random.slice(32, 64),
  };
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket.on('error', () => undefined).on('close', () => sockets.delete(socket)));
    serve(socket, entry);
  });
  const announce = (): void => {
    writeLaunchers(installation);
    if (!existsSync(file)) {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      writeFileSync(file, JSON.stringify(entry), { mode: 0o600 });
    }
    utimesSync(file, new Date(), new Date());
  };
  const close = (): void => {
    server.close();
    for (const socket of sockets) socket.destroy();
    remove(file, entry.address);
  };
  try {
    await once(server.listen(entry.address), 'listening');
    if (installation.platform !== 'win32') chmodSync(entry.address, 0o600);
    removeKilledWindows(folder);
    announce();
  } catch (error) {
    close();
    throw error;
  }
  // Such as too many open files, which costs only that caller its answer.
  server.on('error', () => undefined);
  return { announce, close };
}
