import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { filesIn, fillDisk } from '../../support/window-disk.mjs';
import { Profile, until } from '../../support/window.mjs';

const HOUR_MS = 3_600_000;

describe('storage that fails', () => {
  let server, profile, clock, alice, bob, keyName, freeDisk;
  const secretName = ({ id }) => keyName.replace(/key$/, `session-${id}`);
  const secretOf = (session) => profile.secrets.data.get(secretName(session));
  const sealedFiles = ({ id }) => filesIn(profile.folder, new RegExp(`^session-${id}.*sealed$`));
  const accounts = (window) => window.sessions.live('acme').map(({ account }) => account.id).sort();
  const works = (token) => server.checkAccessToken(token).active;
  const dropSecrets = (pattern) => {
    for (const name of [...profile.secrets.data.keys()]) if (pattern.test(name)) profile.secrets.tamper(name);
  };

  /** Leaves two stored sessions, and no window open. */
  async function prepare(kind = 'desktop') {
    profile = new Profile({ kind, lagMs: 200, settings: { acme: server.entry() } });
    ({ clock } = profile);
    const window = await profile.open();
    alice = await window.signIn('acme', server);
    bob = await window.signIn('acme', server, { account: 'bob' });
    keyName = profile.secretName('key');
    await window.close();
  }

  function startFaulty(fault) {
    return profile.start({ secrets: Object.assign(profile.secrets.connect(), { fault }) });
  }

  beforeEach(async () => (server = await startOAuthServer()));
  afterEach(async () => {
    freeDisk?.();
    freeDisk = undefined;
    await profile.close();
    await server.close();
  });

  const damages = {
    'missing secret': () => profile.secrets.tamper(secretName(alice)),
    'empty secret': () => profile.secrets.tamper(secretName(alice), ''),
    'half-written secret': () => profile.secrets.tamper(secretName(alice), secretOf(alice).slice(0, 80)),
    'secret of the wrong shape': () => profile.secrets.tamper(secretName(alice), '{"version":1,"value":[]}'),
    'missing key': () => dropSecrets(/key/),
    'corrupt key': () => profile.secrets.tamper(keyName, 'junk'),
    'missing storage folder': () => rmSync(profile.folder, { recursive: true }),
    'empty sealed file': () => writeFileSync(sealedFiles(alice)[0], ''),
    'scrambled sealed file': () => writeFileSync(sealedFiles(alice)[0], readFileSync(sealedFiles(bob)[0])),
  };
  for (const [name, damage] of Object.entries(damages)) {
    it(`is repaired from the other store, silently: ${name}`, async () => {
      await prepare();
      damage();
      const window = profile.start();
      await clock.advance(3000);
      await window.vault.ready;
      assert.deepEqual([accounts(window), window.problems], [['alice', 'bob'], []]);
      await window.close();

      assert.equal(JSON.parse(secretOf(alice)).value.tokens.refreshToken, alice.tokens.refreshToken);
      dropSecrets(/session/);
      assert.deepEqual(accounts(await profile.open()), ['alice', 'bob']);
    });
  }

  it('is repaired by an open window when both stores are wiped', async () => {
    await prepare();
    const window = await profile.open();
    dropSecrets(/./);
    rmSync(profile.folder, { recursive: true });
    await clock.advance(5000);
    await window.close();
    assert.ok(secretOf(alice) && sealedFiles(alice).length > 0);
    assert.deepEqual([accounts(await profile.open()), window.problems], [['alice', 'bob'], []]);
  });

  it('falls back on the revision before one that a power cut left empty', async () => {
    await prepare();
    writeFileSync(sealedFiles(alice)[0].replace('.1.sealed', '.2.sealed'), '');
    dropSecrets(/session/);
    assert.deepEqual(accounts(await profile.open()), ['alice', 'bob']);
  });

  it('is reported once where both copies are damaged, and spares the other sessions', async () => {
    await prepare();
    damages['half-written secret']();
    damages['empty sealed file']();
    const [a, b] = await profile.openMany(2);
    assert.deepEqual([accounts(a), a.problems, accounts(b), b.problems], [['bob'], ['recordDamaged'], ['bob'], []]);
  });

  it('is reported where SecretStorage was emptied, key and all, and then takes new sessions', async () => {
    await prepare();
    dropSecrets(/./);
    const window = profile.start();
    await clock.advance(3000);
    await window.vault.ready;
    assert.deepEqual([accounts(window), window.problems], [[], ['keyLost']]);
    await window.signIn('acme', server);
    assert.deepEqual(accounts(await profile.open()), ['alice']);
  });

  for (const fault of ['fail', 'hang']) {
    it(`is reported once where SecretStorage calls ${fault} at start-up, and the sessions come later`, async () => {
      await prepare();
      const before = new Map(profile.secrets.data);
      const window = startFaulty(() => fault);
      await clock.advance(60_000);
      await window.vault.ready;
      assert.deepEqual([accounts(window), window.problems], [[], ['secretStorageFailed']]);
      window.secrets.fault = undefined;
      await clock.advance(45_000);
      assert.deepEqual([accounts(window), window.vault.problems.size], [['alice', 'bob'], 0]);
      assert.deepEqual(profile.secrets.data, before);
    });

    it(`shares a rotated token where writes of secrets ${fault}, and writes it later`, async () => {
      await prepare('browser');
      const a = startFaulty((operation) => operation === 'store' && fault);
      await a.vault.ready;
      clock.jump(HOUR_MS);
      const token = await a.token('acme', [], 'alice');
      await a.token('acme', [], 'bob');
      await clock.advance(15_000);
      assert.deepEqual([works(token), a.problems], [true, fault === 'fail' ? ['secretStorageFailed'] : []]);
      assert.ok(!secretOf(alice).includes(token));
      a.secrets.fault = undefined;
      await clock.advance(45_000);
      assert.ok(secretOf(alice).includes(token));
      assert.equal(await (await profile.open()).token('acme', [], 'alice'), token);
    });
  }

  it('uses no secret while the key cannot be read, since the secret may hold a spent token', async () => {
    await prepare('browser');
    const blind = startFaulty((_, name) => name === keyName && 'fail');
    const sighted = await profile.open();
    clock.jump(HOUR_MS);
    await sighted.token('acme');
    assert.equal(await blind.token('acme'), undefined);
    assert.equal(server.counts.refreshesRejected, 0);
  });

  it('keeps a session in memory where there is no keyring at all', async () => {
    profile = new Profile({ settings: { acme: server.entry() } });
    const window = startFaulty(() => 'fail');
    const { tokens } = await window.signIn('acme', server);
    profile.clock.jump(HOUR_MS);
    const token = await window.token('acme');
    assert.deepEqual([works(token), token === tokens.accessToken], [true, false]);
    assert.deepEqual(window.problems, ['secretStorageFailed']);
  });

  it('goes on from SecretStorage where the storage folder cannot be made', async () => {
    await prepare();
    rmSync(profile.folder, { recursive: true });
    writeFileSync(profile.folder, '');
    const window = await profile.open();
    clock.jump(HOUR_MS);
    const token = await window.token('acme', [], 'alice');
    assert.deepEqual([works(token), window.problems], [true, ['sealedCopyFailed']]);
    assert.ok(token !== alice.tokens.accessToken && secretOf(alice).includes(token));
    rmSync(profile.folder);
    mkdirSync(profile.folder);
    await until(() => sealedFiles(alice).length > 0);
  });

  it('keeps a rotated token on a full disk, keeps other tabs from the spent one, and writes it later', async () => {
    await prepare('browser');
    const [a, b] = await profile.openMany(2);
    await a.sessions.signOut(bob.id, { revoke: false });
    let refusals = 0;
    freeDisk = fillDisk(profile.folder, () => refusals++);
    await a.sessions.refreshNow(alice.id);
    const token = await a.token('acme');
    assert.deepEqual([token === alice.tokens.accessToken, a.problems], [false, ['sealedCopyFailed']]);

    const reported = b.sessions.reportRejected('acme', alice.tokens.accessToken);
    await clock.advance(20_000);
    assert.ok(refusals < 150, `${refusals} tries to write in 20 s`);
    freeDisk();
    await clock.advance(45_000);
    await reported;
    assert.deepEqual([await b.token('acme'), works(token), a.vault.problems.size], [token, true, 0]);
    assert.equal(server.requests('refresh').length, 1);
  });

  const newer = {
    secret: () => profile.secrets.tamper(secretName(alice), '{"version":2,"whatever":true}'),
    'sealed file': () => writeFileSync(sealedFiles(alice)[0], 'tokenflow-sealed 2\nwhatever'),
    key: () => profile.secrets.tamper(keyName, '{"version":2}'),
  };
  for (const [name, write] of Object.entries(newer)) {
    it(`leaves a ${name} of a newer format untouched and unused, and says so`, async () => {
      await prepare();
      write();
      const state = () => [
        [secretOf(alice), profile.secrets.data.get(keyName)],
        sealedFiles(alice).map((file) => [file, readFileSync(file)]),
      ];
      const before = state();
      const window = await profile.open();
      clock.jump(HOUR_MS);
      await window.token('acme');
      await window.sessions.signOut(alice.id);
      await clock.advance(5000);
      assert.deepEqual([accounts(window), window.problems], [name === 'key' ? [] : ['bob'], ['newerFormat']]);
      assert.deepEqual(state(), before);
    });
  }

  it('has no token, key or account name on disk in the clear, in any common encoding, or in the log', async () => {
    await prepare();
    const window = await profile.open();
    await window.sessions.refreshNow(alice.id);
    server.fault = ({ kind }) => ({ offline: kind === 'revoke' });
    await window.sessions.signOut(bob.id);
    await until(() => server.requests('revoke').length > 0);
    await window.close();

    const { key } = JSON.parse(profile.secrets.data.get(keyName));
    const files = filesIn(profile.home);
    const disk = Buffer.concat(files.flatMap((file) => [Buffer.from(file), readFileSync(file)]));
    assert.ok(files.filter((file) => file.endsWith('.sealed')).length >= 2);
    for (const secret of [...server.secrets(), key, '"alice"']) {
      const bytes = Buffer.from(secret);
      const forms = [bytes, Buffer.from(secret, 'utf16le'), bytes.toString('hex'), bytes.toString('base64url')];
      assert.ok(!forms.some((form) => disk.includes(form)));
      assert.ok(!profile.windows.some(({ lines }) => lines.join().includes(secret)));
    }
    assert.ok(!disk.includes(Buffer.from(key, 'hex')));
  });

  it('does not grow with refreshes, and keeps only an empty marker of a signed-out session', async () => {
    await prepare();
    const window = await profile.open();
    for (let count = 0; count < 10; count++) await window.sessions.refreshNow(alice.id);
    await window.sessions.signOut(bob.id, { revoke: false });
    await until(() => filesIn(profile.folder, /sealed|gone|draft/).length === 2);
    assert.deepEqual([sealedFiles(alice).length, secretOf(bob)], [1, undefined]);
    assert.deepEqual(readdirSync(join(profile.folder, 'locks', `session-${alice.id}`)), ['10.free']);
  });
});
