// https://github.com/trakt/trakt-api/blob/master/projects/api/src/contracts/oauth/index.ts
// https://github.com/trakt/trakt-api/tree/master/projects/developer/src/lib/guides
import { byGrantType, Ledger } from './ledger.mjs';
import { demand, empty, json, serve } from './server.mjs';
import { oauthError } from './standard.mjs';

const AUTH = 'https://auth.trakt.tv/oauth';

function startTrakt({ redirectUri = 'urn:ietf:wg:oauth:2.0:oob', ...rules }) {
  const ledger = new Ledger({ lifetime: 604800, codeLifetime: 600, interval: 6, ...rules });
  const granted = (grant) => json(200, { ...ledger.tokens(grant), scope: 'public', created_at: ledger.seconds });
  const client = (request, list) => {
    demand(!request.headers.authorization, 'the client goes in the body');
    const params = request.json(`client_id client_secret? ${list}`);
    ledger.checkClient(params, ledger.confidential);
    demand((params.redirect_uri ?? redirectUri) === redirectUri, 'redirect_uri is not the registered one');
    return params;
  };
  const routes = {
    [`POST ${AUTH}/device/code`]: (request) => {
      ledger.checkClient(request.json('client_id client_secret?'));
      const page = 'https://auth.trakt.tv/activate';
      return json(200, { ...ledger.startDevice({}), verification_url: page, interval: ledger.interval });
    },
    [`POST ${AUTH}/device/token`]: (request) => granted(ledger.poll(client(request, 'code').code)),
    [`GET ${AUTH}/authorize`]: (request) => {
      const params = request.query('client_id redirect_uri response_type state code_challenge code_challenge_method');
      demand(params.redirect_uri === redirectUri, 'redirect_uri is not the registered one');
      return ledger.authorize(params);
    },
    [`POST ${AUTH}/token`]: byGrantType({
      authorization_code: (request) =>
        granted(ledger.redeem(client(request, 'grant_type code redirect_uri code_verifier'))),
      refresh_token: (request) =>
        granted(ledger.refresh(client(request, 'grant_type refresh_token redirect_uri').refresh_token)),
    }),
    [`POST ${AUTH}/revoke`]: (request) => {
      const { token } = client(request, 'token token_type_hint?');
      demand(!ledger.isRefreshToken(token), 'only access tokens can be revoked');
      ledger.revoke(token);
      return json(200, {});
    },
    'GET https://api.trakt.tv/users/settings': (request) => {
      demand(request.headers['trakt-api-key'] === ledger.clientId, 'trakt-api-key is not the client id');
      demand(request.headers['trakt-api-version'] === '2', 'trakt-api-version is not 2');
      const { user } = ledger.bearer(request.credential('Bearer'));
      const ids = { slug: user.name, uuid: `uuid-${user.id}` };
      return json(200, { user: { username: user.name, name: null, ids } });
    },
  };
  return serve(ledger, routes, {
    pending: empty(400),
    badCode: empty(404),
    expired: empty(410),
    denied: empty(418),
    slowDown: empty(429),
    badClient: oauthError(401, 'invalid_client'),
    deadGrant: oauthError(400, 'invalid_grant', 'session not found'),
    badToken: empty(401),
    malformed: empty(412),
  });
}

const CALLBACK = 'https://acme.example/trakt';

const common = {
  start: startTrakt,
  scopes: [],
  identity: { id: 'uuid-1001', label: 'alice' },
  lifetime: 604800,
  refresh: 'rotates',
  revokes: true,
  headers: (token, clientId) => ({
    authorization: `Bearer ${token}`,
    'trakt-api-key': clientId,
    'trakt-api-version': '2',
  }),
};

export const cases = {
  'as an older device app, with a secret': {
    ...common,
    server: { confidential: true },
    entry: { clientSecretEnv: 'SECRET' },
    finalPolls: [empty(404), empty(409)],
  },
  'by the device flow, with no secret': {
    ...common,
    server: { redirectUri: CALLBACK },
    entry: { redirectUri: CALLBACK },
  },
  'by the code flow, with the address pasted back': {
    ...common,
    server: { redirectUri: CALLBACK },
    entry: { redirectUri: CALLBACK, flow: 'authorizationCode' },
    flow: 'paste',
  },
};
