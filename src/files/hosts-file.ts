import type { Node } from 'jsonc-parser';
import { TokenFlowError } from '../base/error.ts';
import type { FileCredential, Reading } from './credential.ts';
import { addProperty, isEmptyObject, removeProperty, replaceValue } from './json-edit.ts';
import { named, parseObject, properties, type Property } from './json.ts';
import { removePrivateFile, writePrivateFile } from './private-file.ts';
import { namesClient, readHost, readToken } from './spelling.ts';
import { encodeText, fileError, readText, type Text } from './text.ts';

export interface HostsEntry {
  readonly host: string;
  readonly user: string;
  readonly token: string;
}

const NEW_FILE: Text = { text: '{}\n', encoding: 'utf8', bom: false };

/** Reads a hosts.json or an apps.json. */
export async function readHostsFile(file: string): Promise<Reading> {
  try {
    const content = await readText(file);
    return content ? parseHosts(content.text, file) : { credentials: [], problems: [] };
  } catch (error) {
    return { credentials: [], problems: [fileError('fileUnreadable', file, error)] };
  }
}

export function parseHosts(text: string, file: string): Reading {
  const credentials: FileCredential[] = [];
  const problems: TokenFlowError[] = [];
  // Tools append, and JSON readers let the last of two equal keys win, so later entries are better.
  for (const { name, value } of properties(parseObject(text, file)).reverse()) {
    const host = readHost(name);
    if (host === undefined) continue;
    const token = tokenOf(value);
    const user: unknown = named(value, 'user').at(-1)?.value.value;
    if (token !== undefined) {
      credentials.push({ host, token, user: typeof user === 'string' ? user.trim() || undefined : undefined, file });
    } else if (value.type !== 'object' || user !== undefined || named(value, 'oauth_token').length > 0) {
      problems.push(new TokenFlowError('fileBadEntry', { file, host }));
    }
  }
  return { credentials, problems };
}

/** Files the token under its host. False, with nothing written, where a token is there that may not be replaced. */
export async function putHostsEntry(
  file: string,
  entry: HostsEntry,
  mayReplace: (token: string) => boolean,
): Promise<boolean> {
  const found = await readText(file);
  const content = found && !isLongEmpty(found.text, found.modifiedAt) ? found : NEW_FILE;
  const root = parseObject(content.text, file);
  const existing = entryFor(root, entry.host);
  const present = existing && tokenOf(existing.value);
  if (present === entry.token) return true;
  if (present !== undefined && !mayReplace(present)) return false;

  const fields = { user: entry.user, oauth_token: entry.token };
  let { text } = content;
  if (!existing) text = addProperty(text, root, entry.host, fields);
  else if (existing.value.type !== 'object') text = replaceValue(text, existing.value, fields);
  else for (const [name, value] of Object.entries(fields)) text = setEntryField(text, file, entry.host, name, value);
  await writePrivateFile(file, encodeText({ ...content, text }));
  return true;
}

/** Takes our token and user out. The entry, and then the file, go too if nothing else is left in them. */
export async function removeHostsEntries(file: string, isOurs: (token: string) => boolean): Promise<void> {
  const content = await readText(file);
  if (!content) return;
  let { text } = content;
  for (let next = nextToRemove(text, file, isOurs); next; next = nextToRemove(text, file, isOurs)) {
    text = removeProperty(text, next);
  }
  if (text === content.text) return;
  // Some Copilot clients ignore apps.json once a hosts.json exists, even an empty one.
  if (isEmptyObject(text)) await removePrivateFile(file);
  else await writePrivateFile(file, encodeText({ ...content, text }));
}

/** A file that has only just become empty is being written in place by another tool. */
function isLongEmpty(text: string, modifiedAt: number): boolean {
  return text.trim() === '' && Math.abs(Date.now() - modifiedAt) > 2000;
}

function tokenOf(entry: Node): string | undefined {
  return readToken(named(entry, 'oauth_token').at(-1)?.value.value);
}

/** A key with a client id in it belongs to that client. */
function entryFor(root: Node, host: string): Property | undefined {
  return properties(root).findLast(({ name }) => readHost(name) === host && !namesClient(name));
}

function setEntryField(text: string, file: string, host: string, name: string, value: string): string {
  const entry = entryFor(parseObject(text, file), host)?.value;
  const field = named(entry, name).at(-1);
  if (field) return replaceValue(text, field.value, value);
  return entry ? addProperty(text, entry, name, value) : text;
}

function nextToRemove(text: string, file: string, isOurs: (token: string) => boolean): Property | undefined {
  const entry = properties(parseObject(text, file)).find(({ value }) => {
    const token = tokenOf(value);
    return token !== undefined && isOurs(token);
  });
  const ours = [...named(entry?.value, 'user'), ...named(entry?.value, 'oauth_token').slice(-1)];
  return ours.length === properties(entry?.value).length ? entry : ours[0];
}
