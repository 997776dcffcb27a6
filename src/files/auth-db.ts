import { realpath, stat } from 'node:fs/promises';
import { pathToFileURL } from 'node:url';
import { TokenFlowError } from '../base/error.ts';
import type { Reading } from './credential.ts';
import { readHost, readToken } from './spelling.ts';
import { fileError, isAbsent, MAX_FILE_BYTES } from './text.ts';

type Row = Readonly<Record<string, unknown>>;

const TOKENS_QUERY = `SELECT auth_authority, user_login, token_ciphertext, CAST(token_schema_version AS TEXT) AS version
  FROM oauth_tokens ORDER BY last_used_at DESC`;
const MIGRATION_QUERY = "SELECT value FROM metadata WHERE key = 'legacy_files_migration_done' AND value != ''";

export interface DatabaseReading extends Reading {
  /** When the language server imported the JSON files, in Unix milliseconds. NaN where the database does not say. */
  readonly migratedAt?: number;
}

/** Reads the database of Copilot's language server, most recently used token first. */
export async function readAuthDb(file: string): Promise<DatabaseReading> {
  const reading: Reading = { credentials: [], problems: [] };
  try {
    const { rows, flag } = await query(file);
    for (const row of rows) addRow(reading, row, file);
    if (flag) return { ...reading, migratedAt: Number(flag['value']) };
  } catch (error) {
    if (!isAbsent(error)) reading.problems.push(databaseError(error, file));
  }
  return reading;
}

async function query(file: string): Promise<{ rows: Row[]; flag: Row | undefined }> {
  const target = await realpath(file);
  const stats = await stat(target);
  if (!stats.isFile()) throw new TokenFlowError('fileNotRegular', { file });
  if (stats.size > MAX_FILE_BYTES) throw new TokenFlowError('fileTooLarge', { file });
  // Even a read-only connection creates the -wal and -shm files. Where there are none, there is nothing to wait for.
  const hasLog = await stat(`${target}-wal`).then(Boolean, () => false);
  const { DatabaseSync } = await import('node:sqlite');
  const database = new DatabaseSync(hasLog ? target : `${pathToFileURL(target).href}?immutable=1`, { readOnly: true });
  try {
    const select = (table: string, sql: string): Row[] =>
      database.prepare('SELECT 1 FROM sqlite_master WHERE name = ?').get(table) ? database.prepare(sql).all() : [];
    // The server sets the flag after it has imported the tokens, so in this order the rows are never the older.
    const [flag] = select('metadata', MIGRATION_QUERY);
    return { rows: select('oauth_tokens', TOKENS_QUERY), flag };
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
