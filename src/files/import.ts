import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { TokenFlowError } from '../base/error.ts';
import type { Tokens } from '../oauth/tokens.ts';
import { readAssignments } from './assignments.ts';
import { openClientd, type ClientdSession } from './clientd.ts';
import { Fields, parseObject } from './json.ts';
import { configFolder, type Machine } from './paths.ts';
import { readToken } from './spelling.ts';
import { readText } from './text.ts';
import { readTokenFields, type FileTimes } from './token-fields.ts';

export type Importable =
  | { readonly format: 'bareToken' | 'tokenCache' | 'linear'; readonly tokens: Tokens }
  | { readonly format: 'clientd'; readonly unlock: (password: string) => ClientdSession };

export async function readImportable(file: string, now: number): Promise<Importable> {
  const content = await readText(file);
  if (!content) throw new TokenFlowError('fileMissing', { file });
  return recognise(content.text, file, { now, modifiedAt: content.modifiedAt });
}

/** Tells the format from the content; the file's name plays no part. */
export function recognise(text: string, file: string, times: FileTimes): Importable {
  if (!/^[\s\u200B]*([{[]|\/[/*]|$)/.test(text)) {
    const lines = text.split(/[\r\n]/).filter((line) => !/^\s*(#|$)/.test(line));
    const assigned = readAssignments(lines, file);
    if (assigned) return { format: 'tokenCache', tokens: readTokenFields(assigned, times) };
    const accessToken = lines.length === 1 ? readToken(lines[0]) : undefined;
    if (accessToken === undefined) throw new TokenFlowError('fileUnknownFormat', { file });
    return { format: 'bareToken', tokens: { accessToken, issuedAt: times.now } };
  }
  const fields = new Fields(parseObject(text, file), file);
  if (fields.has('access_token') || fields.has('refresh_token')) {
    return { format: fields.has('auth_mode') ? 'linear' : 'tokenCache', tokens: readTokenFields(fields, times) };
  }
  if (fields.has('cryptoparams') || (fields.has('private_key') && fields.has('data'))) {
    return { format: 'clientd', unlock: openClientd(fields, times) };
  }
  throw new TokenFlowError('fileUnknownFormat', { file });
}

export function linearTokenFile(machine: Machine): string {
  return join(machine.home, '.config', 'linear', 'token');
}

export function clientdFolder(machine: Machine): string {
  return join(machine.home, '.config', 'oauth2-clientd');
}

/** The files in the places where these formats are usually kept. None of them is opened. */
export async function usualFiles(machine: Machine): Promise<string[]> {
  const folders = [join(machine.home, '.config'), configFolder(machine)].flatMap((config) =>
    ['linear', 'oauth2-clientd'].map((tool) => join(config, tool)),
  );
  const listings = [...new Set(folders)].map(async (folder) => {
    const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
    return entries
      .filter((entry) => (entry.isFile() || entry.isSymbolicLink()) && !/\.(conf|log|pid|ya?ml)$/.test(entry.name))
      .map((entry) => join(folder, entry.name));
  });
  return (await Promise.all(listings)).flat();
}
