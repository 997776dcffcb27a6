import { realpath, stat } from 'node:fs/promises';
import { pathToFileURL } from 'node:url';
import { TokenFlowError } from '../base/error.ts';
import type { Reading } from './credential.ts';
import { readHost, readToken } from './spelling.ts';
import { fileError, isAbsent, MAX_FILE_BYTES } from './text.ts';

type Row = Readonly<Record<string, unknown>>;

const QUERY = `SELECT auth_authority, user_login, token_ciphertext, CAST(token_schema_version AS TEXT) AS version
  FROM oauth_tokens ORDER BY last_used_at DESC`;

/** Reads the database of Copilot's language server, most recently used token first. */
export async function readAuthDb(file: string): Promise<Reading> {
  const reading: Reading = { credentials: [], problems: [] };
  try {
    for (const row of await readRows(file)) addRow(reading, row, file);
  } catch (error) {
    if (!isAbsent(error)) reading.problems.push(databaseError(error, file));
  }
  return reading;
}

async function readRows(file: string): Promise<Row[]> {
  const target = await realpath(file);
  const stats = await stat(target);
  if (!stats.isFile()) throw new TokenFlowError('fileNotRegular', { file });
  if (stats.size > MAX_FILE_BYTES) throw new TokenFlowError('fileTooLarge', { file });
  // Even a read-only connection creates the -wal and -shm files. Where there are none, there is nothing to wait for.
  const hasLog = await stat(`${target}-wal`).then(Boolean, () => false);
  const { DatabaseSync } = await import('node:sqlite');
  const database = new DatabaseSync(hasLog ? target : `${pathToFileURL(target).href}?immutable=1`, { readOnly: true });
  try {
    const hasTable = database.prepare("SELECT 1 FROM sqlite_master WHERE name = 'oauth_tokens'").get();
    return hasTable ? database.prepare(QUERY).all() : [];
  } finally {
    database.close();
  }
}

function addRow({ credentials, problems }: Reading, row: Row, file: string): void {
  const host = readHost(textOf(row['auth_authority']));
  if (host === undefined) return;
  const user = textOf(row['user_login']).trim();
  const token = readToken(textOf(row['token_ciphertext']));
  if (row['version'] !== '0') problems.push(new TokenFlowError('fileEncryptedEntry', { file, host, user }));
  else if (token === undefined) problems.push(new TokenFlowError('fileBadEntry', { file, host }));
  else credentials.push({ host, token, user: user || undefined, file });
}

function textOf(value: unknown): string {
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  return typeof value === 'string' ? value : '';
}

/** `errstr` is SQLite's fixed wording of the result code, so it quotes no data. */
function databaseError(cause: unknown, file: string): TokenFlowError {
  if (!(cause instanceof Error && 'errstr' in cause)) return fileError('fileUnreadable', file, cause);
  return new TokenFlowError('fileUnreadable', { file, reason: String(cause.errstr) }, { cause, retryable: true });
}
