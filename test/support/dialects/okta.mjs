// https://developer.okta.com/docs/guides/device-authorization-grant/main/
import { json } from './server.mjs';
import { oauthError, startStandard } from './standard.mjs';

const ORG = 'https://acme.okta.com';

function startOkta({ issuer, ...rules }) {
  const base = issuer === ORG ? `${ORG}/oauth2/v1` : `${issuer}/v1`;
  const dialect = {
    issuer,
    at: {
      device: `${base}/device/authorize`,
      page: `${ORG}/activate`,
      authorize: `${base}/authorize`,
      token: `${base}/token`,
      revoke: `${base}/revoke`,
      userinfo: `${base}/userinfo`,
      discovery: `${issuer}/.well-known/openid-configuration`,
    },
    // Okta's registration endpoint wants an administrator's token, so a client that tries it makes a mistake.
    metadata: { registration_endpoint: `${ORG}/oauth2/v1/clients` },
    rules: { codeLifetime: 600 },
    needsScope: true,
    takesBasic: true,
    issuesRefreshToken: ({ scopes }) => scopes.includes('offline_access'),
    answers: {
      pending: oauthError(400, 'authorization_pending', 'The device authorization is pending.'),
      badClient: json(400, { errorCode: 'invalid_client', errorSummary: "Invalid value for 'client_id' parameter." }),
    },
  };
  return startStandard(dialect, rules);
}

const at = (issuer, server, entry) => ({
  start: startOkta,
  server: { issuer, ...server },
  entry: { issuer, ...entry },
  scopes: ['openid', 'profile', 'offline_access'],
  identity: { id: 'sub-1001', label: 'alice' },
  idToken: true,
  lifetime: 3600,
  refresh: 'rotates',
  revokes: true,
});

export const cases = {
  'on the org server': at(ORG),
  'on a custom server, with a secret': at(
    `${ORG}/oauth2/default`,
    { confidential: true },
    { clientSecretEnv: 'SECRET' },
  ),
  'by the code flow': { ...at(`${ORG}/oauth2/default`, {}, { flow: 'authorizationCode' }), flow: 'code' },
};
