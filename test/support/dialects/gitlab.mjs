// https://github.com/gitlabhq/gitlabhq/blob/master/doc/api/oauth2.md
import { json } from './server.mjs';
import { startStandard } from './standard.mjs';

const SEES_USER = ['api', 'read_api', 'read_user'];

function startGitLab({ site = 'https://gitlab.com', deviceRefreshes = true, ...rules }) {
  const user = (ledger) => (request) => {
    const { user, scopes } = ledger.bearer(request.credential('Bearer'));
    if (!scopes.some((scope) => SEES_USER.includes(scope))) return json(403, { error: 'insufficient_scope' });
    return json(200, { id: user.id, username: user.name, name: 'A. Person', state: 'active' });
  };
  const dialect = {
    issuer: site,
    at: {
      device: `${site}/oauth/authorize_device`,
      page: `${site}/oauth/device`,
      authorize: `${site}/oauth/authorize`,
      token: `${site}/oauth/token`,
      revoke: `${site}/oauth/revoke`,
    },
    rules: { lifetime: 7200, codeLifetime: 300, refreshKillsAccessToken: true },
    takesBasic: true,
    claims: ({ user }) => ({ sub: String(user.id), preferred_username: user.name }),
    issuesRefreshToken: ({ flow }) => deviceRefreshes || flow !== 'device',
    reply: (grant, ledger) => ({ created_at: ledger.seconds }),
    routes: (ledger) => ({ [`GET ${site}/api/v4/user`]: user(ledger) }),
    answers: { badToken: json(401, { message: '401 Unauthorized' }) },
  };
  return startStandard(dialect, rules);
}

const common = {
  start: startGitLab,
  scopes: ['read_user', 'read_repository'],
  identity: { id: '1001', label: 'alice' },
  lifetime: 7200,
  refresh: 'rotates',
  revokes: true,
};

export const cases = {
  'on gitlab.com': { ...common, staticToken: { prefix: 'glpat-', scopes: ['api'] } },
  'with an ID token': { ...common, scopes: ['openid', 'read_user'], idToken: true },
  'self-managed under a path, with no refresh token': {
    ...common,
    server: { site: 'https://code.acme.example/gitlab', deviceRefreshes: false },
    entry: { baseUrl: 'https://code.acme.example/gitlab/' },
    refresh: false,
  },
  'by the code flow, as a confidential application': {
    ...common,
    server: { confidential: true },
    entry: { flow: 'authorizationCode', clientSecretEnv: 'SECRET' },
    flow: 'code',
  },
};
