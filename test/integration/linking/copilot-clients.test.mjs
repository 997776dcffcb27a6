import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { mock } from 'node:test';
import { openAuthDb } from '../../support/auth-db.mjs';
import { startGitHub } from '../../support/dialects/github.mjs';
import { SharingProfile } from '../../support/sharing.mjs';
import { until } from '../../support/window.mjs';

describe("Copilot's clients", () => {
  let github, profile, host, hosts, apps;

  beforeEach(async () => {
    github = await startGitHub();
    host = new URL(github.url).host;
    profile = new SharingProfile({ settings: settings() });
    [hosts, apps] = [profile.copilotFile('hosts.json'), profile.copilotFile('apps.json')];
  });

  afterEach(async () => {
    await profile.close();
    await github.close();
  });

  const settings = (fields) => ({ github: { baseUrl: github.url, clientId: github.clientId, ...fields } });
  const read = (file) => (existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {});
  const signIn = (window) => window.adopt('github', { accessToken: github.mint('me') });
  const holds = ({ tokens }) => until(() => read(hosts)[host]?.oauth_token === tokens.accessToken);
  const problems = async ({ sharing }) => (await sharing.problems()).map(({ code }) => code);

  /** Leaves auth.db as the language server's first run does, a minute ago. */
  function firstRun(...tokens) {
    mkdirSync(profile.copilotFile(''), { recursive: true });
    const database = openAuthDb(profile.copilotFile('auth.db'));
    for (const token of tokens) database.put({ host, user: 'me', token });
    database.finishMigration(Date.now() - 60_000);
    database.close();
  }

  describe('once the language server has had its first run', () => {
    it('get no token, and the user is told once', async () => {
      firstRun();
      const [a, b] = await profile.openSharing(2, 'readWrite');
      await profile.told();
      const { id } = await signIn(a);
      await profile.told('copilotIgnoresFile');
      assert.deepEqual([profile.shown[0].details, await problems(b)], [{ file: hosts }, ['copilotIgnoresFile']]);
      await a.sessions.signOut(id);
      await until(async () => (await problems(a)).length === 0);
      await signIn(b);
      await profile.openSharing(1, 'readWrite');
      await profile.told('copilotIgnoresFile');
      assert.deepEqual(readdirSync(profile.copilotFile('')), ['auth.db']);
    });

    it('lose a token that was written earlier, also while no window was open, and nothing else', async () => {
      const others = { 'ghe.example': { user: 'them', oauth_token: 'gho_theirs' } };
      profile.write(hosts, others);
      const [first] = await profile.openSharing(1, 'readWrite');
      await holds(await signIn(first));
      await first.close();
      firstRun();
      await profile.openSharing(2, 'readWrite');
      await profile.told('copilotIgnoresFile');
      assert.deepEqual(read(hosts), others);
    });

    it('lose it at "read" too, with no message, and get it again when the database is deleted', async () => {
      const [window] = await profile.openSharing(1, 'readWrite');
      const session = await signIn(window);
      await holds(session);
      await window.sharing.configure('read');
      firstRun();
      await until(() => !existsSync(hosts));
      await profile.told();
      rmSync(profile.copilotFile('auth.db'));
      await window.sharing.configure('readWrite');
      await holds(session);
    });

    it('cause no message while it has our token, but one when that is replaced', async () => {
      const [window] = await profile.openSharing(1, 'readWrite');
      const session = await signIn(window);
      await holds(session);
      firstRun(session.tokens.accessToken);
      await until(() => !existsSync(hosts));
      await profile.told();
      await signIn(window);
      await profile.told('copilotIgnoresFile');
      assert.equal(existsSync(hosts), false);
    });

    it('still get each token where an older client has taken ours since', async () => {
      const [first] = await profile.openSharing(1, 'readWrite');
      await holds(await signIn(first));
      await first.close();
      firstRun();
      profile.write(apps, { [`${host}:Iv1.x`]: read(hosts)[host] });
      rmSync(hosts);
      const [window] = await profile.openSharing(1, 'readWrite');
      const session = await signIn(window);
      await profile.told('copilotIgnoresFile');
      await holds(session);
    });

    it('still get it, with no message, where "hostsFile" names the file', async () => {
      firstRun(github.mint('me'));
      profile.settings = settings({ hostsFile: '~/.config/github-copilot/hosts.json' });
      const [window] = await profile.openSharing(1, 'readWrite');
      const session = await signIn(window);
      await holds(session);
      await profile.told();
      await window.sessions.signOut(session.id);
      await until(() => !existsSync(hosts));
    });
  });

  it('get our token where there is a database whose server has not imported yet', async () => {
    mkdirSync(profile.copilotFile(''), { recursive: true });
    openAuthDb(profile.copilotFile('auth.db')).close();
    const [window] = await profile.openSharing(1, 'readWrite');
    await holds(await signIn(window));
    await profile.told();
  });

  it('keep no token of ours that nothing would renew: at "off", or an old one at "read"', async () => {
    const [window] = await profile.openSharing(1, 'readWrite');
    const session = await signIn(window);
    await holds(session);
    await window.sharing.configure('off');
    await until(() => !existsSync(hosts));
    await window.sharing.configure('readWrite');
    await holds(session);
    await window.sharing.configure('read');
    await profile.pass(1000);
    await holds(session);
    await signIn(window);
    await until(() => !existsSync(hosts));
  });

  describe('for a user with no provider, no session and default settings', () => {
    const signedIn = () => {
      profile.write(hosts, { 'github.com': { user: 'octo', oauth_token: 'gho_a' } });
      firstRun('gho_b');
    };
    const broken = () => {
      profile.write(hosts, '{"half');
      profile.write(profile.copilotFile('auth.db'), 'plain text '.repeat(100));
    };

    for (const [state, prepare, offered, shown] of [
      ['are missing', () => {}, 0, []],
      ['hold a sign-in', signedIn, 1, []],
      ['are broken', broken, 0, ['fileUnreadable', 'fileSyntax']],
    ]) {
      it(`cause no note and no lock when their files ${state}, even at Diagnose or an offer`, async () => {
        prepare();
        profile.settings = {};
        const [window] = await profile.openSharing(1, 'ask');
        const locks = mock.method(window.vault.locks, 'run');
        await window.sharing.configure('off');
        await window.sharing.configure('ask');
        await window.sharing.problems();
        await profile.told();
        assert.equal((await window.sharing.unlinkedAccounts(window.provider('github'), [])).length, offered);
        await profile.told(...shown);
        assert.deepEqual([[...window.vault.entries()], locks.mock.callCount()], [[], 0]);
      });
    }
  });
});
