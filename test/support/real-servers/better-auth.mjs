import { randomBytes } from 'node:crypto';
import { DatabaseSync } from 'node:sqlite';
import { oauthDeviceAuthorization, oauthProvider } from '@better-auth/oauth-provider';
import { betterAuth } from 'better-auth';
import { getMigrations } from 'better-auth/db/migration';
import { toNodeHandler } from 'better-auth/node';
import { bearer, deviceAuthorization, jwt } from 'better-auth/plugins';
import { walkPages } from '../oauth-server-pages.mjs';
import { pages } from './better-auth-pages.mjs';
import { listen } from './listener.mjs';

/** The default of 5 s would only make the tests wait. */
const deviceOptions = { verificationUri: '/device', interval: '1s' };

async function start(plugins) {
  const { app, origin, requests, close } = await listen();
  const database = new DatabaseSync(':memory:');
  const options = {
    baseURL: origin,
    secret: randomBytes(32).toString('hex'),
    database,
    emailAndPassword: { enabled: true },
    disabledPaths: ['/token'],
    telemetry: { enabled: false },
    logger: { disabled: true },
    plugins,
  };
  await (await getMigrations(options)).runMigrations();
  const auth = betterAuth(options);
  app.all(['/api/auth/*rest', '/.well-known/*rest'], toNodeHandler(auth));
  app.use(pages(auth));
  const { adapter } = await auth.$context;
  return {
    adapter,
    base: `${origin}/api/auth`,
    requests,
    approve: (userCode, login) => walkPages(`${origin}/device?user_code=${userCode}`, { login }),
    close: () => close().then(() => database.close()),
  };
}

/**
 * Better Auth with its OAuth provider, open to registration. `device` adds the provider's device grant, and the other
 * options go to `oauthProvider`.
 */
export async function startBetterAuth({ device = false, ...options } = {}) {
  const provider = oauthProvider({
    loginPage: '/sign-in',
    consentPage: '/consent',
    allowDynamicClientRegistration: true,
    allowUnauthenticatedClientRegistration: true,
    ...options,
  });
  const plugins = [jwt(), provider, ...(device ? [oauthDeviceAuthorization(deviceOptions)] : [])];
  const { adapter, base, requests, approve, close } = await start(plugins);
  const removeAll = async (...models) => {
    for (const model of models) await adapter.deleteMany({ model, where: [] });
  };
  return {
    issuer: base,
    protectedUrl: `${base}/oauth2/userinfo`,
    approve,
    async authorize(address, account) {
      // To `fetch`, Better Auth sends as JSON what a browser gets as a redirect.
      const { url } = await (await fetch(address, { redirect: 'manual' })).json();
      return url.startsWith('/') ? (await walkPages(new URL(url, base), { login: account })).redirect : url;
    },
    tokenRequests: () => requests('/api/auth/oauth2/token'),
    registrations: () => requests('/api/auth/oauth2/register'),
    liveGrants: () => adapter.count({ model: 'oauthRefreshToken', where: [{ field: 'revoked', value: null }] }),
    revokeGrants: () => removeAll('oauthAccessToken', 'oauthRefreshToken'),
    forgetClients: () => removeAll('oauthAccessToken', 'oauthRefreshToken', 'oauthConsent', 'oauthClient'),
    close,
  };
}

/**
 * Better Auth with only its device plugin. It has no metadata, refresh or revocation, and its access token is that of
 * a login session.
 */
export async function startBetterAuthDevicePlugin() {
  const { base, requests, approve, close } = await start([bearer(), deviceAuthorization(deviceOptions)]);
  return {
    endpoints: { device: `${base}/device/code`, token: `${base}/device/token` },
    /** Answers `{ session, user }` to a live bearer token, else `null`, both with status 200. */
    sessionUrl: `${base}/get-session`,
    approve,
    tokenRequests: () => requests('/api/auth/device/token'),
    close,
  };
}
