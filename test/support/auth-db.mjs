import { DatabaseSync } from 'node:sqlite';

/** Opens, or makes, an auth.db as Copilot's language server keeps it. */
export function openAuthDb(file) {
  const database = new DatabaseSync(file);
  database.exec(`PRAGMA busy_timeout = 5000; PRAGMA journal_mode = WAL;
    CREATE TABLE IF NOT EXISTS oauth_tokens (auth_authority TEXT, oauth_client_id TEXT, user_login TEXT, scopes TEXT,
      token_ciphertext BLOB, token_schema_version INTEGER, last_used_at INTEGER,
      PRIMARY KEY (auth_authority, oauth_client_id, user_login));
    CREATE TABLE IF NOT EXISTS metadata (key TEXT PRIMARY KEY, value TEXT NOT NULL)`);
  const insert = database.prepare("INSERT OR REPLACE INTO oauth_tokens VALUES (?, 'Iv1.test', ?, '[]', ?, ?, ?)");
  return {
    put: ({ host = 'github.com', user = 'octo', token, version = 0, usedAt = Date.now() }) =>
      insert.run(host, user, Buffer.from(token), version, usedAt),
    /** As at the end of the server's first run. */
    finishMigration: (at = Date.now()) =>
      database.prepare("INSERT OR REPLACE INTO metadata VALUES ('legacy_files_migration_done', ?)").run(String(at)),
    close: () => database.close(),
  };
}
