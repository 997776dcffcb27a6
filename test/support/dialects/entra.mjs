// https://github.com/MicrosoftDocs/entra-docs/blob/main/docs/identity-platform/v2-oauth2-device-code.md
// https://github.com/MicrosoftDocs/entra-docs/blob/main/docs/identity-platform/v2-oauth2-auth-code-flow.md
import { oauthError, startStandard } from './standard.mjs';

const SITE = 'https://login.microsoftonline.com';
const HOME_TENANT = 'aaaabbbb-0000-cccc-1111-dddd2222eeee';

/** Replies spell a scope as it is registered, and leave `offline_access` out. */
const spelled = (scope) => (scope === 'offline_access' ? [] : [scope.replace(/^user\.read$/i, 'User.Read')]);

function startEntra({ tenant, ...rules }) {
  const base = `${SITE}/${tenant}/oauth2/v2.0`;
  const dialect = {
    issuer: `${SITE}/${HOME_TENANT}/v2.0`,
    at: {
      device: `${base}/devicecode`,
      page: 'https://microsoft.com/devicelogin',
      authorize: `${base}/authorize`,
      token: `${base}/token`,
    },
    rules: { lifetime: 3599, rotates: false },
    needsScope: true,
    refreshNeedsScope: true,
    deviceReply: { verification_uri_complete: undefined, message: 'To sign in, use a web browser.' },
    claims: ({ user, scopes }) => ({
      sub: `sub-${user.id}`,
      tid: HOME_TENANT,
      ...(scopes.includes('profile') && { preferred_username: user.email, name: 'A. Person' }),
    }),
    issuesRefreshToken: ({ scopes }) => scopes.includes('offline_access'),
    reply: ({ scopes }) => ({ scope: scopes.flatMap(spelled).join(' '), ext_expires_in: 3599 }),
    answers: {
      denied: oauthError(400, 'authorization_declined'),
      badCode: oauthError(400, 'bad_verification_code'),
      badClient: oauthError(400, 'unauthorized_client', 'AADSTS700016: The application was not found.'),
      deadGrant: oauthError(400, 'invalid_grant', 'AADSTS50173: The grant has expired.\r\nTrace ID: 0000aaaa'),
    },
  };
  return startStandard(dialect, rules);
}

const common = {
  start: startEntra,
  scopes: ['user.read'],
  identity: { id: 'sub-1001', label: 'alice@example.com' },
  idToken: true,
  checksTokens: false,
  lifetime: 3599,
  refresh: 'rotates',
  otherDeadGrants: [oauthError(400, 'interaction_required', 'AADSTS50076: Use multi-factor authentication.')],
  revokes: false,
};

export const cases = {
  'for any tenant': { ...common, server: { tenant: 'common' }, scopes: ['user.read', 'offline_access'] },
  'for a tenant given by name': {
    ...common,
    server: { tenant: 'acme.onmicrosoft.com' },
    entry: { tenant: 'acme.onmicrosoft.com' },
  },
  'by the code flow': {
    ...common,
    server: { tenant: HOME_TENANT },
    entry: { tenant: HOME_TENANT, flow: 'authorizationCode' },
    flow: 'code',
  },
};
