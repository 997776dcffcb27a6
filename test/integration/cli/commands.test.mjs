import assert from 'node:assert/strict';
import { once } from 'node:events';
import { globSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { jwtClaims } from '../../../src/oauth/jwt.ts';
import { install } from '../../../src/serving/command-line/install.ts';
import { writeLaunchers } from '../../../src/serving/command-line/launcher.ts';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { assertPrivate, notOn } from '../../support/platform.mjs';
import { ProgramsProfile } from '../../support/programs.mjs';
import { until } from '../../support/window.mjs';

const HOUR_MS = 3_600_000;
const scopes = ['openid', 'offline_access'];

notOn('win32', 'The tests start the command through sh').describe('the tokenflow command', () => {
  let server, profile, window;
  const run = (line, options) => profile.tokenflow(line, options);
  const accountIn = async (line) => server.checkAccessToken((await run(line)).out.trim()).account;
  const entries = () => globSync(join(profile.folder, 'windows', '*'));

  async function signIn(account = 'alice') {
    profile.user = { showDeviceCode: ({ userCode }) => void server.approve(userCode, account) };
    return profile.signIn(window, 'acme', { scopes });
  }

  async function open(fields = { cli: true }, ...accounts) {
    profile = new ProgramsProfile({ settings: { acme: server.entry({ label: 'Acme', ...fields }) } });
    window = await profile.openServing();
    for (const account of accounts) await window.signIn('acme', server, { account });
  }

  async function assertFails(line, code, message, options) {
    const result = await run(line, options);
    assert.deepEqual([result.code, result.out], [code, ''], `${line}: ${result.err}`);
    assert.match(result.err, message);
    return result;
  }

  beforeEach(async () => void (server = await startOAuthServer()));
  afterEach(async () => {
    await profile.close();
    await server.close();
  });

  it('prints the token alone, as JSON, as headers for curl, and never in the status', async () => {
    await open({ cli: true }, 'alice');
    const { accessToken, expiresAt } = window.sessions.live('acme')[0].tokens;
    assert.deepEqual(await run('token acme'), { code: 0, out: `${accessToken}\n`, err: '' });
    const expires_at = new Date(expiresAt).toISOString();
    const json = {
      access_token: accessToken,
      token_type: 'Bearer',
      expires_at,
      scope: scopes.join(' '),
      account: 'alice',
    };
    assert.deepEqual(JSON.parse((await run('token acme --json --scope openid')).out), json);
    const curl = await profile.run('sh', ['-c', `tokenflow header acme | curl -sf -H @- ${server.protectedUrl}`]);
    assert.equal(JSON.parse(curl.out).sub, 'alice');

    assert.match((await run('status')).out, /^acme +alice +healthy +\d{4}-\S+Z +openid offline_access$/m);
    const account = { label: 'alice', chosen: true, health: 'healthy', scopes, expires_at };
    const providers = [{ key: 'acme', label: 'Acme', cli: true, accounts: [account] }];
    assert.deepEqual(JSON.parse((await run('status --json')).out), { providers });
    const files = globSync('**', { cwd: profile.home }).map((name) => join(profile.home, name));
    const texts = files.filter((file) => statSync(file).isFile()).map((file) => readFileSync(file, 'latin1'));
    assert.ok(![...texts, ...window.lines].some((text) => text.includes(accessToken)));
  });

  it("runs a program with the token and the caller's own variables, and exits as it does", async () => {
    await open({ cli: true }, 'alice');
    const exec = (script, ...options) => {
      return profile.run('tokenflow', ['exec', 'acme', ...options, '--', 'sh', '-c', script, '--help'], {
        env: { NODE_OPTIONS: '--nonsense' },
      });
    };
    const token = await window.token('acme');
    const first = await exec('echo "$TOKENFLOW_TOKEN $NODE_OPTIONS $0 ${ELECTRON_RUN_AS_NODE-none}"; exit 42');
    assert.deepEqual([first.code, first.out], [42, `${token} --nonsense --help none\n`]);
    assert.equal((await exec('echo "$KEY $TOKENFLOW_TOKEN"', '--env', 'KEY')).out, `${token} \n`);
    assert.equal((await exec('kill -TERM $$')).code, 143);
    const waiting = exec('trap "exit 7" TERM; echo ready; while :; do sleep 0.05; done');
    await until(() => waiting.seen.out);
    waiting.child.kill('SIGTERM');
    assert.equal((await waiting).code, 7);
    await assertFails('exec acme -- no-such-program', 1, /Could not run "no-such-program" \(ENOENT\)/);
  });

  it('gives kubectl the ID token, renewed by its own expiry, in the version that it asks for', async () => {
    server.options.idTokenSeconds = 600;
    await open();
    const { tokens } = await signIn();
    const ask = async (version, option = '') => {
      const env = version && {
        KUBERNETES_EXEC_INFO: JSON.stringify({ apiVersion: `client.authentication.k8s.io/${version}` }),
      };
      return JSON.parse((await run(`kubectl acme ${option}`, { env })).out);
    };
    const expirationTimestamp = new Date(tokens.idExpiresAt).toISOString().replace(/\.\d+/, '');
    const credential = { kind: 'ExecCredential', status: { token: tokens.idToken, expirationTimestamp } };
    assert.deepEqual(await ask('v1'), { apiVersion: 'client.authentication.k8s.io/v1', ...credential });
    for (const version of ['v1beta1', undefined]) assert.match((await ask(version)).apiVersion, /\/v1beta1$/);
    assert.equal((await ask('v1', '--access-token')).status.token, tokens.accessToken);
    await assertFails('kubectl acme', 2, /asks for v9/, { env: { KUBERNETES_EXEC_INFO: '{"apiVersion":"v9"}' } });

    profile.clock.jump(601_000);
    const renewed = (await run('token acme --id-token')).out.trim();
    assert.deepEqual([renewed === tokens.idToken, jwtClaims(renewed).text('sub')], [false, 'alice']);

    server.fault = () => ({ afterwards: ({ reply }) => delete reply?.id_token });
    profile.clock.jump(601_000);
    for (let round = 0; round < 2; round++) await assertFails('kubectl acme', 3, /ID token of Acme has expired/);
    assert.equal(server.counts.refreshesAccepted, 2);
  });

  it('names each bad argument, repeats none that may be a token, and needs no window for help', async () => {
    await open({ cli: true }, 'alice');
    await assertFails('token nobody', 2, /There is no provider "nobody"/);
    await assertFails('relay acme', 2, /has no relay/);
    await assertFails('kubectl acme', 1, /gave no ID token/);
    await assertFails(`token acme --scope ${'s'.repeat(70_000)}`, 2, /over 64 KiB/);
    await assertFails('git-credential get', 2, /over 64 KiB/, { input: 'a'.repeat(1_000_000) });
    await window.close();
    await assertFails('token acme', 5, /No editor window/);
    for (const [line, message] of [
      ['', /Give a command/],
      ['tokn', /no command "tokn"/],
      ['eyJhbGciOi.x9', /no command like that/],
      ['token', /Name a provider/],
      ['token acme extra', /too many/],
      ['token acme --jsn', /no option "--jsn"/],
      ['token acme --scope', /--scope needs a value/],
      ['token acme --json=1', /takes no value/],
      ['token acme --account a --account b', /only once/],
      ['exec acme', /after "--"/],
      ['exec acme --env A=B -- true', /name of a variable/],
      ['git-credential fetch', /one of: get, store, erase/],
    ]) {
      await assertFails(line, 2, message);
    }
    assert.match((await run('token --help')).out, /Examples:/);
    const { version } = JSON.parse(readFileSync(join(import.meta.dirname, '../../../package.json'), 'utf8'));
    assert.equal((await run('--version')).out, `tokenflow ${version}\n`);
  });

  it('completes commands, keys and options in bash', async () => {
    await open();
    const complete = async (line) => {
      const words = `COMP_WORDS=(tokenflow ${line}); COMP_CWORD=${line.split(' ').length}`;
      return (
        await profile.run('bash', [
          '-c',
          `eval "$(tokenflow completion bash)"; ${words}; _tokenflow; echo \${COMPREPLY[*]}`,
        ])
      ).out;
    };
    const lines = ['lo', 'token a', 'token acme --j', 'exec acme -- --e'];
    assert.deepEqual(await Promise.all(lines.map(complete)), ['login logout\n', 'acme\n', '--json\n', '\n']);
  });

  it('causes one refresh for 100 calls at once across an expiry, and prints no expired token in an outage', async () => {
    await open({ cli: true }, 'alice');
    await profile.openServing();
    server.fault = ({ kind }) => kind === 'refresh' && { delayMs: 1000 };
    const calls = profile.run('sh', [
      '-c',
      'echo ready >&2; for i in $(seq 100); do tokenflow token acme & done; wait',
    ]);
    profile.clock.jump(HOUR_MS);
    const tokens = (await calls).out.trim().split('\n');
    assert.deepEqual([tokens.length, new Set(tokens).size, server.requests('refresh').length], [100, 1, 1]);
    assert.equal(tokens[0], server.requests('refresh')[0].reply.access_token);

    server.fault = () => ({ reply: { status: 503 } });
    profile.clock.jump(HOUR_MS);
    await assertFails('token acme', 1, /has expired, and could not be renewed yet\. .* is having trouble/);
    assert.match((await run('status')).out, /alice +expired[^]*is having trouble/);
  });

  describe('asks the user', () => {
    for (const [answer, code] of [
      [true, 0],
      [false, 4],
    ]) {
      it(`once for all who wait, in any window, and remembers ${answer ? 'a yes' : 'a no'}`, async () => {
        await open({}, 'alice');
        const reply = Promise.withResolvers();
        profile.answers.askConsent = () => reply.promise;
        const calls = [run('token acme'), run('header acme')];
        await until(() => profile.asked.length > 0);
        await profile.openServing();
        calls.push(run('token acme'));
        assert.equal((await run('status')).code, 0);
        reply.resolve(answer);
        assert.deepEqual(
          (await Promise.all(calls)).map((result) => result.code),
          [code, code, code],
        );

        await Promise.all(profile.windows.map((each) => each.close()));
        await profile.openServing();
        assert.deepEqual([(await run('token acme')).code, profile.asked], [code, ['askConsent']]);
      });
    }

    it('nothing with "cli": false, and not again from the background after a dismissal', async () => {
      await open({ cli: false }, 'alice');
      for (const line of ['token acme', 'login acme', 'logout acme']) await assertFails(line, 4, /"cli": false/);
      window.configure({ acme: server.entry() });
      for (let round = 0; round < 2; round++) await assertFails('token acme', 4, /Allow it there/);
      assert.deepEqual(profile.asked, ['askConsent']);
    });

    it('and gives up waiting for an answer after a minute', async () => {
      await open({}, 'alice');
      const reply = Promise.withResolvers();
      profile.answers.askConsent = () => reply.promise;
      const failed = assertFails('token acme', 4, /Allow it there/);
      await until(() => profile.asked.length > 0);
      await profile.clock.advance(60_000);
      await failed;
      reply.resolve(true);
      assert.equal(await accountIn('token acme'), 'alice');
    });

    it('which of several accounts to use, and never changes it unasked', async () => {
      await open({ cli: true }, 'alice', 'bob');
      assert.equal(await accountIn('token acme --account Bob'), 'bob');
      await assertFails('token acme --account carol', 3, /carol is not signed in/);
      profile.answers.pickAccount = () => 'alice';
      assert.deepEqual([await accountIn('token acme'), await accountIn('token acme')], ['alice', 'alice']);
      assert.deepEqual(profile.asked, ['pickAccount']);

      assert.match((await run('logout acme')).err, /Signed out of Acme \(alice\)/);
      profile.answers = {};
      await assertFails('token acme', 3, /No account of Acme is chosen for programs\. Signed in: bob/);

      await run('logout acme --account bob');
      await window.signIn('acme', server, { account: 'carol' });
      assert.equal(await accountIn('token acme'), 'carol');
      await window.signIn('acme', server, { account: 'dave' });
      assert.equal(await accountIn('token acme'), 'carol');
      server.revokeGrant('carol');
      profile.clock.jump(HOUR_MS);
      await assertFails('token acme', 3, /tokenflow login acme.*has ended this sign-in/);
      assert.deepEqual(profile.asked, ['pickAccount', 'pickAccount']);
    });

    it('once to sign in, however often a program finds nobody signed in, and starts no sign-in', async () => {
      await open({});
      for (let round = 0; round < 3; round++) {
        await assertFails('kubectl acme', 3, /Run "tokenflow login acme"/);
        await profile.openServing();
      }
      assert.deepEqual([profile.asked, server.requests()], [['offerSignIn'], []]);

      profile.answers.askConsent = () => true;
      profile.user = { showDeviceCode: ({ userCode }) => void server.approve(userCode) };
      assert.deepEqual(await run('login acme'), { code: 0, out: '', err: 'Signed in to Acme as alice.\n' });
      await assertFails('token acme --scope write', 3, /Run "tokenflow login acme --scope write"/);
      assert.deepEqual(profile.asked, ['offerSignIn', 'askConsent', 'signIn', 'offerSignIn']);
    });
  });

  describe('finds a window', () => {
    it('past one that was killed, one that is frozen and an impostor, and after one closes in mid-request', async () => {
      await open({}, 'alice');
      const heard = [];
      const frozen = createServer((socket) => socket.on('error', () => {}).resume());
      const impostor = createServer((socket) =>
        socket
          .on('error', () => {})
          .on('data', (text) => heard.push(String(text)))
          .write('"x"\n'),
      );
      const closing = await profile.openServing();
      for (const [name, other] of Object.entries({ killed: undefined, frozen, impostor })) {
        const address = join(profile.home, name);
        if (other) await once(other.listen(address).unref(), 'listening');
        writeFileSync(
          join(profile.folder, 'windows', `${name}.json`),
          JSON.stringify({ address, secret: 's', proof: 'p' }),
        );
      }
      profile.answers.askConsent = () => (profile.asked.length > 1 ? true : closing.close().then(() => undefined));
      assert.equal(await accountIn('token acme'), 'alice');
      assert.deepEqual([...new Set(heard)], ['"s"\n']);

      await profile.openServing();
      assert.equal(entries().length, 2);
      for (const other of [frozen, impostor]) other.close();
    });

    it('on a socket that only the user can reach, which says nothing without the secret and goes with the window', async () => {
      await open({ cli: true }, 'alice');
      const [file] = entries();
      const { address } = JSON.parse(readFileSync(file, 'utf8'));
      assertPrivate(file, dirname(file), address, dirname(address));
      const stranger = connect(address).on('error', () => {});
      stranger.write('"guess"\n{"command":"token","key":"acme"}\n');
      assert.deepEqual(await stranger.toArray(), []);
      await window.close();
      assert.deepEqual(entries(), []);
      assert.throws(() => readdirSync(dirname(address)), { code: 'ENOENT' });
    });

    it('from an installed link, after the editor has moved to a path with odd characters', async () => {
      await open({ cli: true }, 'alice');
      const link = join(profile.home, '.local', 'bin', 'tokenflow');
      const launcher = join(profile.folder, 'bin', 'tokenflow');
      for (let round = 0; round < 2; round++) assert.equal(await install(profile.installation, launcher, link), true);
      const runtime = join(profile.home, "new editor's $HOME", 'nöde');
      writeLaunchers({ ...profile.installation, runtime });
      const gone = await profile.run(link, ['token', 'acme']);
      assert.deepEqual([gone.code, gone.out], [5, '']);
      mkdirSync(dirname(runtime));
      symlinkSync(process.execPath, runtime);
      assert.equal((await profile.run(link, ['token', 'acme'])).out.trim(), await window.token('acme'));

      writeFileSync(join(profile.home, 'other'), 'theirs');
      assert.equal(await install(profile.installation, launcher, join(profile.home, 'other')), false);
      assert.equal(readFileSync(join(profile.home, 'other'), 'utf8'), 'theirs');
    });
  });
});
