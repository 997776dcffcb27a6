import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { type DatabaseReading, readAuthDb } from './auth-db.ts';
import type { Reading } from './credential.ts';
import { readHostsFile } from './hosts-file.ts';
import { copilotFolder, refuseCopilotFolder, userPath, type Machine } from './paths.ts';
import { databaseStamp, fileStamp } from './watch.ts';

/** A place where other tools keep tokens by host. */
export interface Source {
  readonly kind: 'copilot' | 'hostsFile';
  /** The file that our own token goes into. */
  readonly hostsFile: string;
  stamp(): Promise<string>;
  read(): Promise<Reading>;
}

export function copilotSource(machine: Machine): Source {
  const folder = copilotFolder(machine);
  const [database, apps, hosts] = [join(folder, 'auth.db'), join(folder, 'apps.json'), join(folder, 'hosts.json')];
  return {
    kind: 'copilot',
    hostsFile: hosts,
    stamp: async () => (await Promise.all([databaseStamp(database), fileStamp(apps), fileStamp(hosts)])).join(''),
    async read() {
      // Newer clients use the files that come first.
      const readings = await Promise.all([readDatabase(database), readJson(apps), readJson(hosts)]);
      const reading = {
        credentials: readings.flatMap(({ credentials }) => credentials),
        problems: readings.flatMap(({ problems }) => problems),
      };
      const [ofDatabase, ofApps] = readings;
      if (ofDatabase.migratedAt === undefined) return reading;
      const appsWrittenAt = (await stat(apps).catch(() => undefined))?.mtimeMs ?? 0;
      const olderClientTokens = appsWrittenAt > ofDatabase.migratedAt ? tokensOf(ofApps) : [];
      return { ...reading, migration: { serverTokens: tokensOf(ofDatabase), olderClientTokens } };
    },
  };
}

/** Its `read` throws where the path leads into Copilot's folder. */
export function hostsFileSource(typedPath: string, machine: Machine): Source {
  const file = userPath(typedPath, machine);
  return {
    kind: 'hostsFile',
    hostsFile: file,
    stamp: () => fileStamp(file),
    async read() {
      await refuseCopilotFolder(file, machine);
      return readJson(file);
    },
  };
}

function tokensOf({ credentials }: Reading): string[] {
  return credentials.map(({ token }) => token);
}

async function readJson(file: string): Promise<Reading> {
  if ((await fileStamp(file)) === '') return { credentials: [], problems: [] };
  return readHostsFile(file);
}

async function readDatabase(file: string): Promise<DatabaseReading> {
  return readAuthDb(file);
}
