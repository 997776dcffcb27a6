import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { orElse } from './file-calls.ts';

/** The id that a host has left in its storage folder. */
export function markedHostId(folder: string): string | undefined {
  const names = orElse([], () => readdirSync(folder));
  return names.flatMap((name) => /^([0-9a-f]{16})\.host$/.exec(name)?.[1] ?? []).sort()[0];
}

/** Leaves the id as the name of an empty file, which neither a full disk nor a crash can spoil. */
export function markHost(folder: string, id: string): void {
  if (markedHostId(folder) !== undefined) return;
  orElse(undefined, () => {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    writeFileSync(join(folder, `${id}.host`), '', { mode: 0o600 });
  });
}
