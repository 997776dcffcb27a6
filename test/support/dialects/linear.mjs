// https://linear.app/developers/oauth-2-0-authentication
import { byGrantType, Ledger, words } from './ledger.mjs';
import { demand, empty, json, serve } from './server.mjs';
import { oauthError } from './standard.mjs';

const API = 'https://api.linear.app';

/** Answers with just the fields that the query names. */
function viewer(query, { user, actor }) {
  const fields = /^\s*(?:query\s*\w*\s*)?\{\s*viewer\s*\{(.*)\}\s*\}\s*$/s.exec(query)?.[1];
  demand(fields, 'the query is not one for the viewer');
  const person = { id: `user-${user.id}`, name: 'A. Person', displayName: user.name, email: user.email, app: false };
  const app = { id: 'app-1', name: 'Robot', displayName: 'robot', email: 'app-1@oauthapp.linear.app', app: true };
  const known = { ...(actor === 'app' ? app : person), organization: { id: 'org-1', name: 'Acme', urlKey: 'acme' } };
  const names = fields.replace(/\{.*?\}/s, '').match(/\w+/g);
  for (const name of names) demand(name in known, `the viewer has no ${name}`);
  return Object.fromEntries(names.map((name) => [name, known[name]]));
}

function startLinear(rules) {
  const ledger = new Ledger({ lifetime: 86399, ...rules });
  const granted = (grant) => json(200, { ...ledger.tokens(grant), scope: grant.scopes.join(' ') });
  const client = (request, list) => {
    const params = request.form(`grant_type client_id client_secret? ${list}`);
    ledger.checkClient(params);
    return params;
  };
  const routes = {
    'GET https://linear.app/oauth/authorize': (request) => {
      const params = request.query(
        'client_id redirect_uri response_type scope state code_challenge code_challenge_method actor? prompt?',
      );
      demand(!params.scope.includes(' '), 'scopes are not comma-separated');
      const scopes = [...new Set(['read', ...words(params.scope, ',')])];
      return ledger.authorize(params, { scopes, actor: params.actor });
    },
    [`POST ${API}/oauth/token`]: byGrantType({
      authorization_code: (request) => granted(ledger.redeem(client(request, 'code redirect_uri code_verifier'))),
      refresh_token: (request) => granted(ledger.refresh(client(request, 'refresh_token').refresh_token)),
    }),
    [`POST ${API}/oauth/revoke`]: (request) => {
      const { token } = request.form('token token_type_hint? client_id? client_secret?');
      if (ledger.grantOf(token)?.dead !== false) return json(400, { error: 'Token has already been revoked.' });
      ledger.revoke(token);
      return empty(200);
    },
    [`POST ${API}/graphql`]: (request) => {
      const bearer = request.credential('Bearer');
      const token = bearer ?? request.headers.authorization ?? '';
      demand(token.startsWith('lin_api_') === (bearer === undefined), 'keys go bare, and OAuth tokens as Bearer');
      const { query } = request.json('query');
      return json(200, { data: { viewer: viewer(query, ledger.bearer(token)) } });
    },
  };
  return serve(ledger, routes, {
    badCode: oauthError(400, 'invalid_grant'),
    badClient: oauthError(400, 'invalid_client'),
    deadGrant: oauthError(400, 'invalid_grant'),
    badToken: graphqlError(401, 'AUTHENTICATION_ERROR'),
    malformed: oauthError(400, 'invalid_request'),
  });
}

function graphqlError(status, code) {
  return json(status, { errors: [{ message: 'The request was refused', extensions: { code } }] });
}

/** The preset's own port may be taken on the machine that runs the tests. */
const ANY_PORT = 'http://127.0.0.1/callback';

const common = {
  start: startLinear,
  entry: { redirectUri: ANY_PORT },
  flow: 'code',
  scopes: ['read', 'issues:create'],
  lifetime: 86399,
  refresh: 'rotates',
  revokes: true,
};

export const cases = {
  'as a user': {
    ...common,
    identity: { id: 'user-1001', label: 'alice@example.com' },
    staticToken: { prefix: 'lin_api_', env: 'LINEAR_API_KEY', headers: (key) => ({ authorization: key }) },
    otherBadTokens: [graphqlError(400, 'AUTHENTICATION_ERROR'), graphqlError(200, 'AUTHENTICATION_ERROR')],
    notVerdicts: { "Linear's own rate limit": graphqlError(400, 'RATELIMITED') },
  },
  'as an app': {
    ...common,
    entry: { redirectUri: ANY_PORT, params: { actor: 'app' } },
    sends: { actor: 'app' },
    identity: { id: 'app-1', label: 'Robot' },
  },
};
