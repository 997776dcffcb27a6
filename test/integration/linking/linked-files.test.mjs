import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { TokenChecks } from '../../../src/linking/token-checks.ts';
import { openAuthDb } from '../../support/auth-db.mjs';
import { startGitHub } from '../../support/dialects/github.mjs';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { assertPrivate } from '../../support/platform.mjs';
import { SharingProfile } from '../../support/sharing.mjs';
import { until } from '../../support/window.mjs';

describe("Copilot's files", () => {
  let github, profile, host, hosts, apps;

  beforeEach(async () => {
    github = await startGitHub();
    host = new URL(github.url).host;
    const entry = { baseUrl: github.url, clientId: github.clientId };
    profile = new SharingProfile({ settings: { github: entry, copilot: entry } });
    [hosts, apps] = [profile.copilotFile('hosts.json'), profile.copilotFile('apps.json')];
  });

  afterEach(async () => {
    await profile.close();
    await github.close();
    assert.deepEqual(github.mistakes, []);
  });

  const entry = (token, user = 'octo') => ({ user, oauth_token: token });
  const read = (file) => JSON.parse(readFileSync(file, 'utf8'));
  const sent = (token, path = '') =>
    github.requests.filter((request) => request.headers.authorization?.endsWith(token) && request.path.endsWith(path));
  const allServe = (windows, token) =>
    until(() =>
      windows.every(
        ({ sessions }) =>
          sessions
            .live('github')
            .map(({ tokens }) => tokens.accessToken)
            .join() === token,
      ),
    );
  const shown = () => profile.shown.map(({ code }) => code);

  /** Puts a new token into hosts.json. */
  function file(user = 'octo', scopes = undefined) {
    const token = github.mint(user, scopes);
    profile.write(hosts, { [host]: entry(token, user) });
    return token;
  }

  function database(row) {
    mkdirSync(dirname(hosts), { recursive: true });
    const db = openAuthDb(profile.copilotFile('auth.db'));
    db.put({ host, ...row });
    db.close();
  }

  describe('at "read"', () => {
    it('become one session for all windows, after one check for each provider', async () => {
      const token = file('octo', ['repo']);
      const windows = await profile.openSharing(3, 'read');
      await allServe(windows, token);
      await until(() => windows.every(({ sessions }) => sessions.live('copilot').length === 1));
      await profile.pass(3000);
      assert.deepEqual([sent(token, '/user').length, sent(token, '/v2/token').length], [2, 1]);
      assert.equal(await windows[2].token('github', ['public_repo']), token);
      assert.equal(await windows[1].token('copilot'), github.copilot.issued[0]);
      assert.deepEqual(shown(), []);
    });

    it("give every account of the provider's host, and send no other host's token", async () => {
      const [a, b, elsewhere] = ['a', 'b', 'c'].map((user) => github.mint(user));
      profile.write(apps, { [`${host}:Iv1.x`]: entry(a, 'a'), 'ghe.example': entry(elsewhere, 'c'), bad: 5 });
      database({ user: 'b', token: b });
      const [{ sessions }] = await profile.openSharing(1, 'read');
      await until(() => sessions.live('github').length === 2);
      await profile.pass(4000);
      assert.deepEqual(
        sessions
          .live('github')
          .map(({ account }) => account.label)
          .sort(),
        ['a', 'b'],
      );
      assert.deepEqual([sent(elsewhere), shown()], [[], []]);
    });

    it('let a token with no scopes serve read:user and nothing more', async () => {
      const token = file('octo', []);
      const [window] = await profile.openSharing(1, 'read');
      await allServe([window], token);
      assert.deepEqual(
        [await window.token('github', ['read:user']), await window.token('github', ['repo'])],
        [token, undefined],
      );
    });

    it('are followed under the same session id, from a folder that appears later', async () => {
      const windows = await profile.openSharing(2, 'read');
      await allServe(windows, file());
      const [{ id }] = windows[0].sessions.live('github');
      await allServe(windows, file());
      assert.equal(windows[1].sessions.live('github')[0].id, id);
    });

    it("settle on the best of an account's tokens, and fall back on the other when it dies", async () => {
      const [spare, best] = [file(), github.mint('octo')];
      profile.write(apps, { [`${host}:Iv1.x`]: entry(best) });
      const windows = await profile.openSharing(2, 'read');
      await allServe(windows, best);
      await profile.pass(3000);
      assert.equal(windows[0].sessions.live('github')[0].generation, 1);
      github.revoke(best);
      await windows[0].sessions.reportRejected('github', best);
      await allServe(windows, spare);
      assert.deepEqual(windows[0].ended, []);
    });

    it('are read again before a 401 at the exchange ends the session', async () => {
      const old = file();
      const [window] = await profile.openSharing(1, 'read');
      const first = await until(() => window.token('copilot'));
      github.revoke(old);
      const token = file();
      await window.sessions.reportRejected('copilot', first);
      assert.equal(await window.token('copilot'), github.copilot.issued[1]);
      assert.deepEqual([sent(token, '/v2/token').length, window.ended], [1, []]);
    });

    it('are no sign-out when they break or vanish, and give one message only if they stay broken', async () => {
      const token = file();
      const windows = await profile.openSharing(3, 'read');
      await allServe(windows, token);
      profile.write(hosts, '');
      await profile.pass(1000);
      profile.write(hosts, { [host]: entry(token) });
      await profile.pass(5000);
      assert.deepEqual(shown(), []);
      profile.write(hosts, '{"half');
      await until(() => profile.pass(500).then(() => shown().length > 0));
      await profile.pass(5000);
      assert.deepEqual(shown(), ['fileSyntax']);
      rmSync(dirname(hosts), { recursive: true });
      await profile.pass(2000);
      await allServe(windows, token);
    });

    it('are left alone at sign-out, after which only a new token comes back', async () => {
      file();
      const best = github.mint('octo');
      profile.write(apps, { [`${host}:Iv1.x`]: entry(best) });
      const [first] = await profile.openSharing(1, 'read');
      await allServe([first], best);
      await until(() => first.token('copilot'));
      const checks = sent(best).length;
      await first.sessions.signOut(first.sessions.live('github')[0].id);
      const windows = [first, ...(await profile.openSharing(1, 'read'))];
      await profile.pass(3000);
      await allServe(windows, '');
      assert.equal(sent(best).length, checks);
      assert.deepEqual([read(apps), github.ledger.accepts(best)], [{ [`${host}:Iv1.x`]: entry(best) }, true]);
      await allServe(windows, file());
    });

    it('stay signed out however many other tokens pass through them', async () => {
      const token = file();
      const [window] = await profile.openSharing(1, 'read');
      await allServe([window], token);
      await window.sessions.signOut(window.sessions.live('github')[0].id);
      const verdicts = new TokenChecks(window.lists, window.provider('github'));
      for (let count = 0; count < 210; count++) verdicts.identified(`token-${count}`, 'other');
      await profile.pass(2000);
      assert.deepEqual([verdicts.accountOf('token-0'), window.sessions.live('github')], [undefined, []]);
    });

    it('have a rejected token sent once for each provider, with one message', async () => {
      const token = file();
      github.revoke(token);
      await profile.openSharing(3, 'read');
      await until(() => profile.pass(500).then(() => shown().length > 0));
      await profile.openSharing(1, 'read');
      await profile.pass(10_000);
      assert.deepEqual([sent(token).length, shown()], [2, ['fileTokenRejected']]);
    });

    it('are tried again, with back-off and no message, while the provider is down', async () => {
      const token = file();
      const recover = github.intercept(() => ({ status: 502, headers: {}, body: 'Bad Gateway' }));
      const windows = await profile.openSharing(1, 'read');
      await profile.pass(15_000);
      assert.ok(sent(token).length >= 4 && sent(token).length <= 12, `${sent(token).length} requests`);
      recover();
      await until(() => profile.pass(2000).then(() => windows[0].token('github')));
      assert.deepEqual(shown(), []);
    });

    it('give no copilot session where the exchange refuses, and still the github one', async () => {
      github.copilot.refusal = 'forbidden';
      const token = file();
      const windows = await profile.openSharing(2, 'read');
      await allServe(windows, token);
      await profile.pass(5000);
      assert.deepEqual(
        windows[0].sessions.all().map(({ provider }) => provider),
        ['github'],
      );
      assert.equal(sent(token, '/v2/token').length, 1);
    });

    it('have an encrypted row named once', async () => {
      database({ token: 'ciphertext', version: 1 });
      await profile.openSharing(2, 'read');
      await until(() => profile.pass(500).then(() => shown().length > 0));
      await profile.pass(3000);
      assert.deepEqual([shown(), github.requests], [['fileEncryptedEntry'], []]);
    });
  });

  it('are out of use at "off", and come back with the same session', async () => {
    const token = file();
    const [window] = await profile.openSharing(1, 'read');
    await until(() => window.token('copilot'));
    const { id } = await until(() => window.sessions.live('github')[0]);
    await window.sharing.configure('off');
    const next = file();
    await profile.pass(3000);
    assert.deepEqual([window.sessions.live('github'), window.sessions.live('copilot'), sent(next)], [[], [], []]);
    assert.deepEqual(await window.sharing.unlinkedAccounts(window.provider('github'), []), []);
    assert.equal(window.sessions.get(id).tokens.accessToken, token);
    await window.sharing.configure('read');
    await allServe([window], next);
    assert.equal(window.sessions.live('github')[0].id, id);
  });

  describe('at "ask"', () => {
    const offers = (window, key = 'github', scopes = []) => window.sharing.unlinkedAccounts(window.provider(key), scopes);

    it('have nothing sent before the user agrees, and then only the accepted account, which is followed', async () => {
      const [token, other] = [file(), github.mint('other')];
      profile.write(apps, { [`${host}:Iv1.x`]: entry(other, 'other') });
      const windows = await profile.openSharing(2, 'ask');
      const found = await offers(windows[0]);
      await profile.pass(2000);
      assert.deepEqual([found.map(({ user }) => user), github.requests], [['other', 'octo'], []]);
      await found[1].accept();
      await allServe(windows, token);
      await until(() => windows[1].token('copilot'));
      await allServe(windows, file());
      assert.deepEqual(sent(other), []);
      assert.deepEqual(
        (await offers(windows[1])).map(({ user }) => user),
        ['other'],
      );
    });

    it("do not link another account's token that appears under the accepted name", async () => {
      const token = file();
      const [window] = await profile.openSharing(1, 'ask');
      await (await offers(window))[0].accept();
      const other = github.mint('other');
      profile.write(hosts, { [host]: entry(other, 'octo') });
      await until(() => sent(other).length > 0);
      await profile.pass(3000);
      await allServe([window], token);
    });

    it('have a "no" remembered by all windows', async () => {
      file();
      const [a, b] = await profile.openSharing(2, 'ask');
      const [offer] = await offers(a);
      assert.equal(offer.declined, false);
      offer.decline();
      await until(async () => (await offers(b, 'copilot'))[0].declined);
    });

    it('are no longer followed after a sign-out, but can be accepted again', async () => {
      file();
      const [window] = await profile.openSharing(1, 'ask');
      const session = await (await offers(window))[0].accept();
      await window.sessions.signOut(session.id);
      const token = file();
      await profile.pass(3000);
      await allServe([window], '');
      await (await offers(window))[0].accept();
      await allServe([window], token);
    });

    it("are not offered for scopes that Copilot's own token lacks", async () => {
      profile.write(hosts, { [host]: entry('ghu_app') });
      const [window] = await profile.openSharing(1, 'ask');
      assert.deepEqual(
        [(await offers(window, 'github', ['read:user'])).length, await offers(window, 'github', ['repo'])],
        [1, []],
      );
    });
  });

  describe('at "readWrite"', () => {
    const signIn = (window, key = 'github') => window.adopt(key, { accessToken: github.mint('me') });
    const holds = ({ tokens }) =>
      until(() => existsSync(hosts) && read(hosts)[host]?.oauth_token === tokens.accessToken);

    it('get our sign-in once, keep it current, never link it back, and lose it at sign-out', async () => {
      const others = { 'ghe.example': { ...entry('gho_theirs'), extra: [1] } };
      profile.write(hosts, others);
      const windows = await profile.openSharing(3, 'readWrite');
      await holds(await signIn(windows[0]));
      const session = await signIn(windows[1]);
      await holds(session);
      const { ino } = statSync(hosts);
      await profile.pass(4000);
      assert.equal(statSync(hosts).ino, ino);
      assertPrivate(hosts);
      assert.deepEqual(read(hosts), { ...others, [host]: entry(session.tokens.accessToken, 'me') });
      assert.equal(sent(session.tokens.accessToken, '/v2/token').length, 1);
      assert.deepEqual(
        windows[2].sessions.all().map(({ origin }) => origin),
        ['signIn'],
      );
      await windows[2].sessions.signOut(session.id);
      await until(() => !(host in read(hosts)));
      assert.deepEqual([read(hosts), shown()], [others, []]);
    });

    it('do not get it again, nor give it back, once Copilot has moved it into its database', async () => {
      const [window, other] = await profile.openSharing(2, 'readWrite');
      const session = await signIn(window, 'copilot');
      await holds(session);
      await until(() => window.lines.concat(other.lines).some((line) => line.includes('wrote session')));
      rmSync(hosts);
      await profile.pass(3000);
      assert.equal(existsSync(hosts), false);
      database({ user: 'me', token: session.tokens.accessToken });
      await profile.pass(3000);
      await window.sessions.signOut(session.id);
      await profile.pass(3000);
      assert.deepEqual([existsSync(hosts), window.sessions.all()], [false, []]);
    });

    it('do not get a token that the exchange refuses', async () => {
      github.copilot.refusal = 'forbidden';
      const [window] = await profile.openSharing(2, 'readWrite');
      const { tokens } = await signIn(window);
      await until(() => sent(tokens.accessToken, '/v2/token').length > 0);
      await profile.pass(4000);
      assert.deepEqual([existsSync(dirname(hosts)), sent(tokens.accessToken, '/v2/token').length], [false, 1]);
    });

    it("keep another tool's working token, and give up one that has died", async () => {
      const theirs = file();
      const [window] = await profile.openSharing(1, 'readWrite');
      await signIn(window);
      await profile.pass(3000);
      assert.deepEqual(read(hosts), { [host]: entry(theirs) });
      github.revoke(theirs);
      await holds(await signIn(window));
    });

    it('are not replaced while they are broken, and are written once mended', async () => {
      profile.write(hosts, '{"half');
      const [window] = await profile.openSharing(1, 'readWrite');
      const session = await signIn(window);
      await until(() => profile.pass(500).then(() => shown().length > 0));
      assert.deepEqual([readFileSync(hosts, 'utf8'), shown()], ['{"half', ['fileSyntax']]);
      profile.write(hosts, '{}');
      await holds(session);
    });

    it('and only then, are written at all', async () => {
      const [window] = await profile.openSharing(1, 'read');
      const session = await signIn(window, 'copilot');
      await profile.pass(2000);
      assert.equal(existsSync(hosts), false);
      await window.sharing.configure('readWrite');
      await holds(session);
    });
  });
});

describe('hostsFile', () => {
  let server, profile, host;

  async function open(hostsFile, mode = 'off') {
    profile = new SharingProfile({ settings: { acme: server.entry({ hostsFile }) } });
    return profile.openSharing(2, mode);
  }

  before(async () => {
    server = await startOAuthServer();
    host = new URL(server.issuer).host;
  });
  afterEach(() => profile.close());
  after(() => server.close());

  it('gets each access token, and nothing else, until sign-out', async () => {
    const [window] = await open('~/acme/hosts.json');
    const { id } = await window.signIn('acme', server);
    const file = profile.path('acme', 'hosts.json');
    const isCurrent = () => {
      const expected = { [host]: { user: 'alice', oauth_token: window.sessions.get(id).tokens.accessToken } };
      return existsSync(file) && JSON.stringify(JSON.parse(readFileSync(file, 'utf8'))) === JSON.stringify(expected);
    };
    await until(isCurrent);
    await window.sessions.refreshNow(id);
    await until(isCurrent);
    assert.deepEqual([window.sessions.all().length, window.sessions.get(id).generation], [1, 2]);
    await window.sessions.signOut(id);
    await until(() => !existsSync(file));
  });

  it("links another tool's token", async () => {
    const [, window] = await open('~/hosts.json');
    const { access_token: token } = await server.issueTokens('bob');
    profile.write(profile.path('hosts.json'), { [host]: { oauth_token: token } });
    await until(async () => (await window.token('acme', ['openid'])) === token);
    assert.equal(window.sessions.live('acme')[0].account.label, 'bob');
  });

  it("is refused inside Copilot's folder, which gets no other provider's token", async () => {
    const [window] = await open('~/.config/github-copilot/hosts.json', 'readWrite');
    await window.signIn('acme', server);
    await until(() => profile.pass(500).then(() => profile.shown.length > 0));
    await profile.pass(3000);
    assert.deepEqual(
      profile.shown.map(({ code }) => code),
      ['pathInCopilotFolder'],
    );
    assert.equal(existsSync(profile.path('.config')), false);
  });
});
