// https://developers.google.com/accounts/docs/OAuth2ForDevices
import { json, Refusal } from './server.mjs';
import { oauthError, startStandard } from './standard.mjs';

const API = 'https://www.googleapis.com/auth';
const IDENTITY = { openid: 'openid', email: `${API}/userinfo.email`, profile: `${API}/userinfo.profile` };
const ON_DEVICES = [
  ...Object.entries(IDENTITY).flat(),
  ...['drive.appdata', 'drive.file', 'youtube', 'youtube.readonly'].map((name) => `${API}/${name}`),
];

function startGoogle(rules) {
  const dialect = {
    issuer: 'https://accounts.google.com',
    at: {
      device: 'https://oauth2.googleapis.com/device/code',
      authorize: 'https://accounts.google.com/o/oauth2/v2/auth',
      token: 'https://oauth2.googleapis.com/token',
    },
    rules: { lifetime: 3920, codeLifetime: 1800, rotates: false, confidential: true },
    deviceCodeNeedsNoSecret: true,
    needsScope: true,
    extraParams: 'access_type? prompt? login_hint?',
    checkScopes(scopes, flow) {
      if (flow === 'device' && scopes.some((scope) => !ON_DEVICES.includes(scope))) throw new Refusal('badScope');
    },
    deviceReply: {
      verification_uri: undefined,
      verification_uri_complete: undefined,
      verification_url: 'https://www.google.com/device',
    },
    issuesIdToken: ({ scopes }) => scopes.some((scope) => scope in IDENTITY),
    issuesRefreshToken: (grant, refreshing) => !refreshing,
    reply: ({ scopes }) => ({ scope: scopes.map((scope) => IDENTITY[scope] ?? scope).join(' ') }),
    claims: ({ user, scopes }) => ({ sub: String(user.id), email: scopes.includes('email') ? user.email : undefined }),
    routes: (ledger) => ({
      'POST https://oauth2.googleapis.com/revoke': (request) => {
        ledger.revoke(request.params.token);
        return json(200, {});
      },
    }),
    answers: {
      pending: oauthError(428, 'authorization_pending', 'Precondition Required'),
      slowDown: oauthError(403, 'slow_down', 'Forbidden'),
      denied: oauthError(403, 'access_denied', 'Forbidden'),
      deadGrant: oauthError(400, 'invalid_grant', 'Token has been expired or revoked.'),
    },
  };
  return startStandard(dialect, rules);
}

const common = {
  start: startGoogle,
  asks: ['clientSecret'],
  identity: { id: '1001', label: 'alice@example.com' },
  idToken: true,
  checksTokens: false,
  lifetime: 3920,
  refresh: 'keeps',
  revokes: false,
};

export const cases = {
  'by the device flow': { ...common, scopes: ['email', 'profile', `${API}/drive.file`] },
  'with revocation switched on': {
    ...common,
    entry: { endpoints: { revoke: 'https://oauth2.googleapis.com/revoke' } },
    scopes: [`${API}/youtube`],
    revokes: true,
  },
  'for Gmail, by the code flow': {
    ...common,
    entry: { flow: 'authorizationCode' },
    flow: 'code',
    scopes: ['https://mail.google.com/'],
  },
};
