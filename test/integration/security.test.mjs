import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { registerHooks } from 'node:module';
import { createServer } from 'node:net';
import { join, relative } from 'node:path';
import { inspect } from 'node:util';
import { PRESET_NAMES } from '../../src/providers/catalog.ts';
import { resolveProviders } from '../../src/providers/resolve.ts';
import { startGitHub } from '../support/dialects/github.mjs';
import { rigged } from '../support/dialects/rig.mjs';
import { empty, html, json } from '../support/dialects/server.mjs';
import { SharingProfile } from '../support/sharing.mjs';
import { until } from '../support/window.mjs';
import { makeServices, providerOf, signIn } from '../unit/providers/rig.mjs';

const SECRET_PARAMS = 'device_code code code_verifier refresh_token token access_token client_secret'.split(' ');
const L10N =
  'export const l10n = { t: (text, facts) => text.replace(/{(\\w+)}/g, (all, name) => facts[name] ?? all) };';

/** The credentials in a request, also in the forms in which they travelled. */
function carriedBy({ params, headers: { authorization = '' }, path }) {
  const credential = authorization.split(' ').at(-1);
  const basicSecret = authorization.startsWith('Basic ') && atob(credential).split(':')[1];
  const inPath = /[\da-f]{40}$/.exec(path)?.[0];
  return [...SECRET_PARAMS.map((name) => params[name]), credential, basicSecret, inPath].filter(Boolean);
}

/** Refusals of each kind, which repeat `said` wherever a server has room for words. */
const ECHOES = [
  (said) => json(400, { error: 'invalid_grant', error_description: said }),
  (said) => json(401, { error: 'invalid_client', error_description: said }),
  (said) => json(401, { message: said }, { 'www-authenticate': `Bearer error="invalid_token", realm="${said}"` }),
  (said) => json(403, { error: said, error_details: { message: said } }),
  (said) => json(200, { errors: [{ message: encodeURIComponent(said) }] }),
  (said) => ({ status: 500, body: `Cannot handle ${said}` }),
  (said) => ({ status: 200, body: `{"access_token":"${said}` }),
  (said) => html(403, `<title>${said}</title>`),
  (said) => empty(307, { location: `https://portal.example/${encodeURIComponent(said)}` }),
];
const echoing = (echo) => (request) => echo(carriedBy(request).join(' '));

/** The end of a secret counts too, since a message may be cut. */
const leaked = (secrets, text) => [...new Set(secrets)].filter((secret) => text.includes(secret.slice(-12)));

const tables = await Promise.all(PRESET_NAMES.map((preset) => import(`../support/dialects/${preset}.mjs`)));

describe('marked secrets', () => {
  let words;
  /** All of an error: what the user reads, and its message, details, stack and causes. */
  const told = (error) => `${words(error)}\n${inspect(error, { depth: null, maxStringLength: null })}`;

  before(async () => {
    const hooks = registerHooks({
      resolve: (specifier, context, next) =>
        specifier === 'vscode'
          ? { url: `data:text/javascript,${encodeURIComponent(L10N)}`, shortCircuit: true }
          : next(specifier, context),
    });
    ({ describe: words } = await import('../../src/editor/messages/describe.ts').finally(() => hooks.deregister()));
  });

  async function failEveryStep(rig) {
    const { server, row } = rig;
    const seen = [];
    const write = (line) => seen.push(line);
    const services = { ...rig.services(), log: { debug: write, info: write, warn: write, error: write } };
    rig.services = () => services;
    const provider = rig.configure();
    const attempt = async (interceptor, action) => {
      const stop = server.intercept(interceptor);
      await action().catch((error) => seen.push(told(error)));
      stop();
    };
    const grant = await rig.signIn();
    const routes = new Set(server.requests.filter((request) => carriedBy(request).length > 0).map(({ path }) => path));

    for (const echo of ECHOES.map(echoing)) {
      await attempt(echo, () => provider.refresh(grant));
      await attempt(echo, () => provider.identify(grant.tokens));
      await attempt(echo, () => provider.revoke(grant));
      if (provider.exchange) await attempt(echo, () => provider.trade(grant.tokens.accessToken));
      const answers = { token: row.staticToken && rig.ledger.mint('alice', row.staticToken) };
      if (row.staticToken) await attempt(echo, () => rig.signIn({ flow: 'token', answers }));
      // Each sign-in fails at one of its requests: the first that carries a secret, then the second, and so on.
      for (let step = 0; step < routes.size; step++) {
        let count = 0;
        const atStep = (request) => carriedBy(request).length > 0 && count++ === step && echo(request);
        await attempt(atStep, () => rig.signIn({ atPoll: { 1: () => rig.ledger.approve() } }));
      }
    }
    const text = [...seen, inspect(rig.shown)].join('\n');
    assert.match(text, /\*\*\*/);
    assert.deepEqual(leaked([...rig.ledger.secrets, ...server.requests.flatMap(carriedBy)], text), []);
  }

  for (const [index, preset] of PRESET_NAMES.entries()) {
    // One case for each flow, with a client secret where the preset has such a case.
    const rows = Object.entries(tables[index].cases);
    const secretLast = rows.toSorted(([, a], [, b]) => !!a.entry?.clientSecretEnv - !!b.entry?.clientSecretEnv);
    for (const [name, row] of new Map(secretLast.map((each) => [each[1].flow, each])).values()) {
      it(`stay out of logs, errors and prompts when echoed by ${preset} ${name}`, rigged(preset, row, failEveryStep));
    }
  }

  it('stay out of the error for a reply that is not HTTP, a header that cannot be sent, or a proxy', async () => {
    const server = createServer((socket) => socket.on('error', () => {}).once('data', (data) => socket.end(data)));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const host = `127.0.0.1:${server.address().port}`;
    const secret = 'marked-4f9a1c7e52b8';
    const check = (network, accessToken) =>
      providerOf({ endpoints: { userinfo: `http://${host}` }, network }, makeServices())
        .identify({ accessToken })
        .then(assert.fail, told);
    try {
      const errors = [await check({}, secret), await check({}, `a\n${secret}`)];
      errors.push(await check({ proxy: `http://user:${secret}@${host}` }, secret));
      for (const error of errors) assert.match(error, /connectionFailed/);
      assert.deepEqual(leaked([secret, btoa(`user:${secret}`)], errors.join()), []);
    } finally {
      server.close();
    }
  });

  it('stay out of the error for settings that hold one', () => {
    const secret = 'marked-4f9a1c7e52b8';
    const entries = [
      { clientSecret: secret },
      { params: { client_secret: secret } },
      { tokenEnv: secret },
      { issuer: `https://user:${secret}@sso.example` },
      { network: { proxy: `socks://user:${secret}@proxy.example` } },
    ];
    const { problems } = resolveProviders({ ...entries }, [], makeServices());
    assert.equal(problems.length, entries.length);
    assert.deepEqual(leaked([secret], problems.map(told).join()), []);
  });

  it('reach no log, message or file in the life of a session, but for the access token that is published', async () => {
    const server = await startGitHub({ interval: 1, lifetime: 28800, clientSecret: 'marked-4f9a1c7e52b8' });
    const publish = { tokenFile: '~/out/token', jsonFile: '~/out/token.json', account: 'alice' };
    const settings = { github: { baseUrl: server.url, clientId: server.clientId, publish } };
    const profile = new SharingProfile({ settings });
    const linked = server.mint('bob');
    const broken = server.mint('carol');
    const { host } = new URL(server.url);
    profile.write(profile.copilotFile('hosts.json'), { [host]: { user: 'bob', oauth_token: linked } });
    profile.write(profile.copilotFile('apps.json'), `{"github.com": {"oauth_token": ${broken}`);
    try {
      const [window] = await profile.openSharing(1, 'read');
      const { sessions } = window;
      const github = window.provider('github');
      const user = { askSecret: true, answers: { clientSecret: server.clientSecret } };
      const grant = await signIn(github, { ...user, onCode: ({ userCode }) => server.approve(userCode) });
      const { id } = await sessions.adopt(github, { ...grant, scopes: [] });
      await sessions.borrow(window.provider('copilot'), id);
      await sessions.reportRejected('github', grant.tokens.accessToken);
      const { accessToken } = sessions.get(id).tokens;
      const isCurrent = (file) => existsSync(file) && readFileSync(file, 'utf8').includes(accessToken);
      await until(() => ['token', 'token.json'].every((name) => isCurrent(profile.path('out', name))));
      await until(() => profile.pass(500).then(() => profile.shown.length > 0));

      const seen = [];
      const secrets = [...server.ledger.secrets, ...server.copilot.issued];
      const files = await filesOf(profile.home);
      const holders = files.flatMap(([file, text]) => leaked(secrets, text).map((secret) => [file, secret]));
      const inputs = [
        [relative(profile.home, profile.copilotFile('apps.json')), broken],
        [relative(profile.home, profile.copilotFile('hosts.json')), linked],
      ];
      const outputs = ['token', 'token.json'].map((name) => [join('out', name), accessToken]);
      assert.deepEqual(holders.sort(), [...inputs, ...outputs].sort());

      for (const echo of [ECHOES[5], ECHOES[2], ECHOES[0]]) {
        const stop = server.intercept(echoing(echo));
        profile.clock.jump(7_200_000);
        for (const session of sessions.all()) {
          await sessions.reportRejected(session.provider, (session.exchanged ?? session.tokens).accessToken);
        }
        seen.push(...sessions.all().flatMap(({ failure, ended }) => [failure, ended].filter(Boolean).map(told)));
        stop();
      }
      assert.equal(sessions.get(id).ended.code, 'grantDead');

      server.intercept((request) => request.method === 'DELETE' && echoing(ECHOES[5])(request));
      const tokens = { ...grant.tokens, accessToken: server.mint('alice') };
      const other = await sessions.adopt(github, { ...grant, tokens, scopes: ['repo'] });
      await sessions.signOut(other.id);
      await until(() => window.lines.some((line) => /revocation failed.*\*\*\*/.test(line)));
      const text = [...seen, ...window.lines, ...profile.shown.map(told)].join('\n');
      assert.deepEqual(leaked([...secrets, ...server.requests.flatMap(carriedBy)], text), []);
    } finally {
      await Promise.all([profile.close(), server.close()]);
    }
  });
});

/** Each file under a folder, as its path from there and its content. */
async function filesOf(folder) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = files.map((entry) => join(entry.parentPath, entry.name));
  // A draft may be renamed between the listing and the reading.
  const read = (path) =>
    readFile(path, 'latin1').catch((error) => assert.match(error.code, /^(ENOENT|EPERM|EBUSY)$/) ?? '');
  return Promise.all(paths.map(async (path) => [relative(folder, path), await read(path)]));
}
