import { once } from 'node:events';
import { createServer, IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { walkPages } from './oauth-server-pages.mjs';
import { applicationRoutes, clients, createProvider } from './oauth-server-provider.mjs';
import { createStore } from './oauth-server-store.mjs';

const defaults = {
  port: 0,
  // These six may be changed later, through `server.options`.
  accessTokenSeconds: 3600,
  idTokenSeconds: 3600,
  deviceCodeSeconds: 600,
  intervalSeconds: 1,
  refreshTokens: true,
  rotate: true,

  deviceFlow: true,
  registration: true,
  resourceIndicators: false,
  scopes: ['openid', 'offline_access', 'profile', 'email', 'read', 'write'],
  clientAuthMethods: ['none', 'client_secret_basic', 'client_secret_post'],
  redirectUris: ['http://127.0.0.1/callback', 'http://127.0.0.1/', 'http://localhost/callback'],
};

const paths = {
  device: '/device/auth',
  token: '/token',
  userinfo: '/me',
  revoke: '/token/revocation',
  authorize: '/auth',
};

const kindsByPath = {
  '/.well-known/openid-configuration': 'discovery',
  '/.well-known/oauth-authorization-server': 'discovery',
  '/reg': 'register',
  '/api/whoami': 'api',
  [paths.device]: 'device',
  [paths.userinfo]: 'userinfo',
  [paths.revoke]: 'revoke',
};

const kindsByGrant = {
  'urn:ietf:params:oauth:grant-type:device_code': 'poll',
  refresh_token: 'refresh',
  authorization_code: 'code',
  client_credentials: 'client',
};

/**
 * Starts a real OAuth server (oidc-provider) on 127.0.0.1. Refresh tokens are single-use, and reuse revokes the grant.
 *
 * Each request is logged as `{ kind, at, method, path, headers, params }`, and once oidc-provider has answered it also
 * has `status` and `reply`. The kinds: discovery, register, device, poll, code, client, refresh, userinfo, revoke, api,
 * page.
 *
 * `server.fault` may be set to a function, async or not, which gets each such entry before oidc-provider does. It
 * returns nothing, to let the request through, or any of:
 * - `delayMs`: wait first;
 * - `offline: true`: cut the connection, with the request unprocessed;
 * - `reply: { status, headers, body }`: answer in the server's place;
 * - `afterwards(entry)`: called, and awaited, between processing and replying;
 * - `delayReplyMs`: process at once, and reply late;
 * - `dropReply: true`: process, then cut the connection.
 */
export async function startOAuthServer(overrides = {}) {
  const options = { ...defaults, ...overrides };
  const listener = createServer().listen(options.port, '127.0.0.1');
  await once(listener, 'listening');
  const issuer = `http://127.0.0.1:${listener.address().port}`;
  const store = createStore();
  const provider = createProvider(issuer, store, options);
  const closing = new AbortController();
  const wait = (ms) => ms && sleep(ms, undefined, { signal: closing.signal }).catch(() => {});
  const log = [];
  const requests = (kind) => log.filter((entry) => kind === undefined || entry.kind === kind);
  const devicePage = (userCode) => `${issuer}/device?user_code=${encodeURIComponent(userCode)}`;

  const server = {
    issuer,
    endpoints: Object.fromEntries(Object.entries(paths).map(([name, path]) => [name, issuer + path])),
    /** Answers `{ sub, preferred_username, scope }` to a live bearer token, else 401. */
    protectedUrl: `${issuer}/api/whoami`,
    clients,
    options,
    fault: undefined,

    /** An entry for `tokenflow.providers`. */
    entry: (fields) => ({ issuer, ...clients.public, scopes: ['openid', 'offline_access'], ...fields }),
    requests,
    /** Only what oidc-provider itself answered is counted, not what a fault turned away. */
    get counts() {
      const count = (kind, test) => requests(kind).filter(({ status }) => test(status)).length;
      return {
        polls: count('poll', (status) => status !== undefined),
        refreshesAccepted: count('refresh', (status) => status === 200),
        refreshesRejected: count('refresh', (status) => status >= 400),
        revocations: count('revoke', (status) => status === 200),
      };
    },
    /** Every token, device code and client secret so far, to look for where none should be. */
    secrets: () =>
      [...log.map(({ reply }) => reply), ...Object.values(clients)]
        .flatMap((each) => Object.entries(each ?? {}))
        .filter(([name]) => /^(\w+_token|device_code|client_?secret)$/i.test(name))
        .map(([, value]) => value),

    approve: (userCode, account = 'alice') => walkPages(devicePage(userCode), { login: account }),
    deny: (userCode) => walkPages(devicePage(userCode), { abort: 'yes' }),
    /** Both return the address that the browser would be sent back to, without visiting it. */
    authorize: async (url, account = 'alice') => (await walkPages(url, { login: account })).redirect,
    denyAuthorization: async (url) => (await walkPages(url, { abort: 'yes' })).redirect,
    /** Runs a whole device flow, and returns the token endpoint's reply. The client is the public one by default. */
    async issueTokens(account = 'alice', scope = 'openid offline_access', client = {}) {
      const { user_code, device_code } = await post(server.endpoints.device, { scope, ...client });
      await server.approve(user_code, account);
      const grant_type = 'urn:ietf:params:oauth:grant-type:device_code';
      return post(server.endpoints.token, { grant_type, device_code, ...client });
    },

    /** `{ active: true, account, clientId, scopes, expiresAt }`, or `{ active: false, reason }`. */
    checkAccessToken: store.checkAccessToken,
    audienceOf: store.audienceOf,
    /** Drops every client that has registered itself. */
    forgetClients: store.forgetClients,
    grants: store.grants,
    /** Ends all grants of an account, or the one behind an access or refresh token. */
    revokeGrant: store.revokeGrant,
    /** Ends one access token early; its grant lives on. */
    revokeAccessToken: store.revokeAccessToken,

    async close() {
      closing.abort();
      const closed = new Promise((resolve) => listener.close(resolve));
      listener.closeAllConnections();
      await closed;
    },
  };

  provider.use(async (ctx, next) => {
    const entry = await readRequest(ctx);
    log.push(entry);
    const fault = (await server.fault?.(entry)) || {};
    await wait(fault.delayMs);
    if (fault.offline) return cut(ctx);
    if (fault.reply) {
      ctx.body = fault.reply.body ?? '';
      ctx.status = fault.reply.status ?? 200;
      return ctx.set(fault.reply.headers ?? {});
    }
    await next();
    // oidc-provider has no setting for the interval.
    if (entry.kind === 'device' && ctx.status === 200) ctx.body.interval = options.intervalSeconds;
    Object.assign(entry, { status: ctx.status, reply: typeof ctx.body === 'object' ? ctx.body : undefined });
    await fault.afterwards?.(entry);
    await wait(fault.delayReplyMs);
    if (fault.dropReply) cut(ctx);
  });
  provider.use(applicationRoutes(provider, store));
  // Clients that vanish in mid-request are part of the tests.
  provider.silent = true;
  listener.on('request', provider.callback());
  return server;
}

/** Reads the body for the log, and leaves a copy of the request for oidc-provider to read again. */
async function readRequest(ctx) {
  const at = Date.now();
  const { method, url, headers, socket, httpVersionMajor } = ctx.req;
  const body = await buffer(ctx.req);
  const copy = Object.assign(new IncomingMessage(socket), { method, url, headers, httpVersionMajor, complete: true });
  copy.push(body);
  copy.push(null);
  ctx.req = ctx.request.req = copy;

  const form = ctx.is('urlencoded') ? body.toString() : ctx.querystring;
  const params = ctx.is('json') ? JSON.parse(body) : Object.fromEntries(new URLSearchParams(form));
  const kind = (ctx.path === paths.token ? kindsByGrant[params.grant_type] : kindsByPath[ctx.path]) ?? 'page';
  return { kind, at, method, path: ctx.path, headers, params };
}

function cut(ctx) {
  ctx.respond = false;
  ctx.socket.destroy();
}

async function post(url, params) {
  const body = new URLSearchParams({ client_id: clients.public.clientId, ...params });
  const response = await fetch(url, { method: 'POST', body });
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${await response.text()}`);
  return response.json();
}
