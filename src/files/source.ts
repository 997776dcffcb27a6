import { join } from 'node:path';
import type { Reading } from './credential.ts';
import { copilotFolder, refuseCopilotFolder, userPath, type Machine } from './paths.ts';
import { databaseStamp, fileStamp } from './watch.ts';

/** A place where other tools keep tokens by host. The parsers load only once there is a file to parse. */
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
      return {
        credentials: readings.flatMap(({ credentials }) => credentials),
        problems: readings.flatMap(({ problems }) => problems),
      };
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

async function readJson(file: string): Promise<Reading> {
  if ((await fileStamp(file)) === '') return { credentials: [], problems: [] };
  return (await import('./hosts-file.ts')).readHostsFile(file);
}

async function readDatabase(file: string): Promise<Reading> {
  return (await import('./auth-db.ts')).readAuthDb(file);
}
