// https://github.com/keycloak/keycloak/tree/main/services/src/main/java/org/keycloak/protocol/oidc/grants/device
import { oauthError, startStandard } from './standard.mjs';

const REALM = 'https://sso.acme.example/realms/staff';
const BASE = `${REALM}/protocol/openid-connect`;

/** The client enforces PKCE. */
function startKeycloak(rules) {
  const dialect = {
    issuer: REALM,
    at: {
      device: `${BASE}/auth/device`,
      page: `${REALM}/device`,
      authorize: `${BASE}/auth`,
      token: `${BASE}/token`,
      revoke: `${BASE}/revoke`,
      userinfo: `${BASE}/userinfo`,
      discovery: `${REALM}/.well-known/openid-configuration`,
    },
    rules: { lifetime: 300, codeLifetime: 600 },
    devicePkce: true,
    takesBasic: true,
    claims: ({ user }) => ({ sub: `sub-${user.id}`, preferred_username: user.name }),
    reply: ({ scopes }) => ({
      refresh_expires_in: scopes.includes('offline_access') ? 0 : 1800,
      'not-before-policy': 0,
      scope: [...new Set([...scopes, 'profile', 'email'])].join(' '),
    }),
    answers: { deadGrant: oauthError(400, 'invalid_grant', 'Session not active') },
  };
  return startStandard(dialect, rules);
}

const common = {
  start: startKeycloak,
  entry: { issuer: REALM },
  scopes: ['openid', 'offline_access'],
  identity: { id: 'sub-1001', label: 'alice' },
  idToken: true,
  lifetime: 300,
  refresh: 'rotates',
  revokes: true,
};

export const cases = {
  'with a public client': common,
  'with a confidential client': {
    ...common,
    server: { confidential: true, clientSecret: 'se:cr+et/%=' },
    entry: { issuer: REALM, clientSecretEnv: 'SECRET' },
  },
  'by the code flow': { ...common, entry: { issuer: REALM, flow: 'authorizationCode' }, flow: 'code' },
};
