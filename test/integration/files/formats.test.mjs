import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { connect, createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { systemClock } from '../../../src/base/system-clock.ts';
import { readAuthDb } from '../../../src/files/auth-db.ts';
import { writePrivateFile } from '../../../src/files/private-file.ts';
import { copilotSource } from '../../../src/files/source.ts';
import { serveToken } from '../../../src/serving/socket-server.ts';
import { watchStamp } from '../../../src/files/watch.ts';
import { openAuthDb } from '../../support/auth-db.mjs';
import { assertPrivate, notOn } from '../../support/platform.mjs';
import { useScratch } from '../../support/scratch.mjs';
import { until } from '../../support/window.mjs';

const run = promisify(execFile);
const withSymlinks = notOn('win32', 'Only administrators may make symlinks on Windows');
const tokensOf = ({ credentials }) => credentials.map(({ token }) => token);

describe('credential files on a real disk', () => {
  const cleanups = [];
  afterEach(async () => {
    for (const cleanup of cleanups.splice(0)) await cleanup();
  });
  const at = useScratch();

  /** Runs a module in a process of its own, and waits for its first output. */
  async function startProcess(source, ...args) {
    const child = spawn(process.execPath, ['--input-type=module', '-e', source, ...args], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const exited = once(child, 'exit');
    const kill = () => (child.kill('SIGKILL'), exited);
    cleanups.push(kill);
    await once(child.stdout, 'data');
    return { kill, exited };
  }

  describe('auth.db', () => {
    it('gives the most recently used token first, and names an encrypted row', async () => {
      const database = openAuthDb(at('auth #1%20.db'));
      database.put({ user: 'old', token: 'gho_old', usedAt: 1 });
      database.put({ user: 'locked', token: 'ciphertext', version: 1, usedAt: 2 });
      database.put({ host: 'GHE.example', user: 'new', token: 'gho_new', usedAt: 3 });
      database.close();
      const { credentials, problems } = await readAuthDb(at('auth #1%20.db'));
      assert.deepEqual(
        credentials.map(({ host, token }) => `${host} ${token}`),
        ['ghe.example gho_new', 'github.com gho_old'],
      );
      assert.deepEqual(
        problems.map(({ code, details }) => [code, details.user]),
        [['fileEncryptedEntry', 'locked']],
      );
      assert.deepEqual(fs.readdirSync(at()), ['auth #1%20.db']);
    });

    it('says when the language server imported the JSON files, also with no token in it', async () => {
      const database = openAuthDb(at('auth.db'));
      cleanups.push(database.close);
      assert.deepEqual(await readAuthDb(at('auth.db')), { credentials: [], problems: [] });
      database.finishMigration(1.8e12);
      assert.deepEqual(await readAuthDb(at('auth.db')), { credentials: [], problems: [], migratedAt: 1.8e12 });
    });

    it('names a file that is no database', async () => {
      fs.writeFileSync(at('auth.db'), 'plain text '.repeat(100));
      const { problems } = await readAuthDb(at('auth.db'));
      assert.deepEqual(problems[0].details, { file: at('auth.db'), reason: 'file is not a database' });
    });

    it('is read in order while another process writes to it, and after that one is killed', async () => {
      const writer = await startProcess(
        `import { openAuthDb } from '${import.meta.resolve('../../support/auth-db.mjs')}';
        const database = openAuthDb(process.argv[1]);
        let count = 0;
        setInterval(() => (database.put({ token: String(++count) }), count === 1 && console.log('ready')), 2);`,
        at('auth.db'),
      );
      const seen = new Set();
      let last = 0;
      const readsOn = async () => {
        const reading = await readAuthDb(at('auth.db'));
        assert.deepEqual(reading.problems, []);
        const count = Number(tokensOf(reading));
        assert.ok(count >= last && count > 0, `${count} after ${last}`);
        return seen.add((last = count)).size >= 50;
      };
      await until(readsOn);
      await writer.kill();
      assert.ok(fs.statSync(at('auth.db-wal')).size > 0);
      await readsOn();
    });
  });

  describe('watching', () => {
    const folder = (...names) => at('github-copilot', ...names);
    const hosts = (token) => JSON.stringify({ 'github.com': { oauth_token: token } });

    function watch() {
      const source = copilotSource({ platform: process.platform, home: at(), env: { XDG_CONFIG_HOME: at() } });
      let tokens = [];
      const read = async () => void (tokens = tokensOf(await source.read()));
      const watcher = watchStamp(systemClock, source.stamp, read);
      cleanups.push(() => watcher.dispose());
      return { source, sees: (token) => until(() => tokens.includes(token)) };
    }

    withSymlinks.it('sees a folder that appears, one that replaces it, and the target of a symlink', async () => {
      const { sees } = watch();
      fs.mkdirSync(folder());
      fs.writeFileSync(folder('hosts.json'), hosts('first'));
      await sees('first');
      fs.mkdirSync(at('next'));
      fs.writeFileSync(at('real.json'), hosts('second'));
      fs.symlinkSync(at('real.json'), at('next', 'apps.json'));
      fs.renameSync(folder(), at('old'));
      fs.renameSync(at('next'), folder());
      await sees('second');
      fs.writeFileSync(at('real.json'), hosts('third_'));
      await sees('third_');
    });

    it("sees a commit that is only in the database's log, and takes its own reading for no change", async () => {
      fs.mkdirSync(folder());
      const database = openAuthDb(folder('auth.db'));
      cleanups.push(database.close);
      const { source, sees } = watch();
      const before = await source.stamp();
      await source.read();
      assert.equal(await source.stamp(), before);
      database.put({ token: 'committed' });
      assert.notEqual(await source.stamp(), before);
      await sees('committed');
    });
  });

  it('makes a file private that already has the right content', async () => {
    fs.writeFileSync(at('token'), 'same', { mode: 0o644 });
    await writePrivateFile(at('token'), 'same');
    assertPrivate(at('token'));
  });

  it('never shows a reader in another process a part of a token', async () => {
    const token = (letter) => `${letter.repeat(50_000)}\n`;
    await writePrivateFile(at('token'), token('a'));
    const reader = await startProcess(
      `import { readFileSync } from 'node:fs';
      console.log('ready');
      setInterval(() => {
        const text = readFileSync(process.argv[1], 'utf8');
        if (text.length !== 50001 || text[0] === 'z') process.exit(text.length === 50001 ? 0 : 1);
      });`,
      at('token'),
    );
    for (let count = 0; count < 100; count++) await writePrivateFile(at('token'), token('ab'[count % 2]));
    await writePrivateFile(at('token'), token('z'));
    assert.deepEqual(await reader.exited, [0, null]);
  });

  notOn('win32', 'Windows has no published socket').describe('the socket', () => {
    const curl = async (...options) =>
      (await run('curl', ['-qsS', '--noproxy', '*', '--unix-socket', at('sock'), ...options, 'http://localhost/']))
        .stdout;

    async function serve(supply = async () => 'the-token', file = at('sock')) {
      const socket = await serveToken(file, supply);
      cleanups.push(socket.close);
      return socket;
    }

    it('gives curl the bare token over HTTP/1.1 and 1.0, is private, and is gone when closed', async () => {
      const socket = await serve();
      assert.deepEqual([await curl(), await curl('--http1.0')], ['the-token', 'the-token']);
      assertPrivate(at('sock'));
      socket.close();
      assert.deepEqual(fs.readdirSync(at()), []);
    });

    it('answers a client that stops sending after its request', async () => {
      await serve(() => new Promise((resolve) => setTimeout(resolve, 50, 'late-token')));
      assert.match(await text(connect(at('sock')).end('GET / HTTP/1.0\r\n\r\n')), /\r\n\r\nlate-token$/);
    });

    it('sends no body where it has no token to give', async () => {
      await serve(async () => undefined);
      assert.equal(await curl('-w', '%{http_code}'), '503');
      assert.equal(await curl('-w', '%{http_code}', '-X', 'POST'), '405');
    });

    it('replaces the socket of a killed process', async () => {
      const source = "(await import('node:net')).createServer().listen(process.argv[1], () => console.log('ready'))";
      await (await startProcess(source, at('sock'))).kill();
      assert.ok(fs.statSync(at('sock')).isSocket());
      await serve();
      assert.equal(await curl(), 'the-token');
    });

    it('leaves a live socket alone, also one that took its place', async () => {
      const ours = await serve();
      fs.rmSync(at('sock'));
      const other = createServer((client) => client.destroy()).listen(at('sock'));
      cleanups.push(() => other.close());
      const { ino } = fs.statSync(at('sock'));
      ours.close();
      await assert.rejects(serve(), { code: 'socketInUse' });
      assert.equal(fs.statSync(at('sock')).ino, ino);
    });

    it('leaves any other file alone, and refuses a path that would be cut', async () => {
      fs.writeFileSync(at('sock'), 'notes');
      await assert.rejects(serve(), { code: 'socketPathOccupied' });
      assert.equal(fs.readFileSync(at('sock'), 'utf8'), 'notes');
      await assert.rejects(serve(undefined, at('s'.repeat(110))), { code: 'socketPathTooLong' });
    });
  });
});
