// https://dev.twitch.tv/docs/authentication/getting-tokens-oauth/
// https://dev.twitch.tv/docs/authentication/validate-tokens
// https://dev.twitch.tv/docs/authentication/revoke-tokens
import { byGrantType, DEVICE_GRANT, Ledger, words } from './ledger.mjs';
import { demand, empty, json, serve } from './server.mjs';

const BASE = 'https://id.twitch.tv/oauth2';

const failure = (status, message) => json(status, { status, message });

function startTwitch(rules) {
  const ledger = new Ledger({ lifetime: 14124, codeLifetime: 1800, ...rules });
  const granted = (grant) => json(200, { ...ledger.tokens(grant), scope: grant.scopes, token_type: 'bearer' });
  const client = (request, list, needsSecret) => {
    const params = request.form(`client_id client_secret? ${list}`);
    ledger.checkClient(params, needsSecret);
    return params;
  };
  const routes = {
    [`POST ${BASE}/device`]: (request) => {
      const codes = ledger.startDevice({ scopes: words(client(request, 'scopes?').scopes) });
      const page = `https://www.twitch.tv/activate?public=true&device-code=${codes.user_code}`;
      return json(200, { ...codes, verification_uri: page, interval: ledger.interval });
    },
    [`GET ${BASE}/authorize`]: (request) => {
      const list = 'client_id redirect_uri response_type state scope? code_challenge? code_challenge_method?';
      const params = request.query(list);
      return ledger.authorize(params, { scopes: words(params.scope) });
    },
    [`POST ${BASE}/token`]: byGrantType({
      [DEVICE_GRANT]: (request) => {
        const params = client(request, 'grant_type device_code scopes?');
        demand((params.scopes ?? '') === ledger.device().asked.scopes.join(' '), 'the poll has other scopes');
        return granted(ledger.poll(params.device_code));
      },
      // PKCE does not stand in for the secret.
      authorization_code: (request) =>
        granted(ledger.redeem(client(request, 'grant_type code redirect_uri code_verifier?', true))),
      refresh_token: (request) =>
        granted(ledger.refresh(client(request, 'grant_type refresh_token', ledger.confidential).refresh_token)),
    }),
    [`GET ${BASE}/validate`]: (request) => {
      const { user, scopes } = ledger.bearer(request.credential('OAuth', 'Bearer'));
      const body = { client_id: ledger.clientId, login: user.name, user_id: String(user.id), scopes, expires_in: 5520 };
      return json(200, body);
    },
    [`POST ${BASE}/revoke`]: (request) => {
      const { token } = client(request, 'token token_type_hint?');
      demand(!ledger.isRefreshToken(token), 'only access tokens can be revoked');
      if (!ledger.accepts(token)) return failure(400, 'Invalid token');
      ledger.revoke(token);
      return empty(200);
    },
  };
  return serve(ledger, routes, {
    pending: failure(400, 'authorization_pending'),
    slowDown: failure(400, 'slow_down'),
    denied: failure(400, 'access_denied'),
    expired: failure(400, 'invalid device code'),
    badCode: failure(400, 'invalid device code'),
    badClient: failure(400, 'invalid client'),
    deadGrant: failure(400, 'Invalid refresh token'),
    badToken: failure(401, 'invalid access token'),
    malformed: failure(400, 'missing parameter'),
  });
}

const common = {
  start: startTwitch,
  scopes: ['chat:read', 'chat:edit'],
  identity: { id: '1001', label: 'alice' },
  lifetime: 14124,
  refresh: 'rotates',
  otherDeadGrants: [json(400, { error: 'Bad Request', status: 400, message: 'Invalid refresh token' })],
  revokes: true,
  validateEveryMs: 3_600_000,
  headers: (token, clientId) => ({ authorization: `Bearer ${token}`, 'client-id': clientId }),
};

export const cases = {
  'with a public client': common,
  'by the code flow, with a confidential client': {
    ...common,
    server: { confidential: true },
    entry: { flow: 'authorizationCode', clientSecretEnv: 'SECRET', redirectUri: 'http://localhost/callback' },
    flow: 'code',
  },
};
