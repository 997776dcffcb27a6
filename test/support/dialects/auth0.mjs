// https://auth0.com/docs/authorization/flows/call-your-api-using-the-device-authorization-flow
import { oauthError, startStandard } from './standard.mjs';

function startAuth0({ site, ...rules }) {
  const dialect = {
    issuer: `${site}/`,
    at: {
      device: `${site}/oauth/device/code`,
      page: `${site}/activate`,
      authorize: `${site}/authorize`,
      token: `${site}/oauth/token`,
      revoke: `${site}/oauth/revoke`,
      userinfo: `${site}/userinfo`,
      discovery: `${site}/.well-known/openid-configuration`,
    },
    rules: { lifetime: 86400, reuseKillsGrant: true },
    extraParams: 'audience?',
    takesBasic: true,
    revokesOnlyRefreshTokens: true,
    issuesRefreshToken: ({ scopes }) => scopes.includes('offline_access'),
    claims: ({ user, scopes }) => ({
      sub: `auth0|${user.id}`,
      ...(scopes.includes('profile') && { nickname: user.name, name: user.email }),
      ...(scopes.includes('email') && { email: user.email }),
    }),
    answers: {
      pending: oauthError(403, 'authorization_pending', 'User has yet to authorize device code.'),
      slowDown: oauthError(429, 'slow_down', 'You are polling faster than the specified interval of 5 seconds.'),
      denied: oauthError(403, 'access_denied'),
      expired: oauthError(403, 'expired_token'),
      badClient: oauthError(403, 'unauthorized_client', 'Unauthorized or unknown client'),
      deadGrant: oauthError(403, 'invalid_grant', 'Unknown or invalid refresh token.'),
      badToken: { status: 401, headers: { 'www-authenticate': 'Bearer error="invalid_token"' }, body: 'Unauthorized' },
    },
  };
  return startStandard(dialect, rules);
}

const common = {
  start: startAuth0,
  server: { site: 'https://acme.eu.auth0.com' },
  scopes: ['openid', 'email', 'offline_access'],
  identity: { id: 'auth0|1001', label: 'alice@example.com' },
  idToken: true,
  lifetime: 86400,
  refresh: 'rotates',
  revokes: true,
};

export const cases = {
  'with an audience': {
    ...common,
    entry: { baseUrl: 'https://acme.eu.auth0.com', params: { audience: 'https://api.acme.example' } },
    sends: { audience: 'https://api.acme.example' },
  },
  'given by its issuer': { ...common, entry: { issuer: 'https://acme.eu.auth0.com/' } },
  'on a custom domain, by the code flow': {
    ...common,
    server: { site: 'https://login.acme.example' },
    entry: { baseUrl: 'https://login.acme.example', flow: 'authorizationCode' },
    flow: 'code',
  },
};
