import { byGrantType, DEVICE_GRANT, jwt, Ledger, words } from './ledger.mjs';
import { demand, empty, json, serve } from './server.mjs';

export const oauthError = (status, error, description) => json(status, { error, error_description: description });

const ANSWERS = {
  pending: oauthError(400, 'authorization_pending'),
  slowDown: oauthError(400, 'slow_down'),
  denied: oauthError(400, 'access_denied'),
  expired: oauthError(400, 'expired_token'),
  badCode: oauthError(400, 'invalid_grant'),
  badClient: oauthError(401, 'invalid_client'),
  badScope: oauthError(400, 'invalid_scope'),
  deadGrant: oauthError(400, 'invalid_grant'),
  badToken: empty(401, { 'www-authenticate': 'Bearer error="invalid_token"' }),
  malformed: oauthError(400, 'invalid_request'),
};

const CLIENT = 'client_id? client_secret?';
const PKCE = 'code_challenge code_challenge_method';

function profile({ user, scopes }) {
  return {
    sub: `sub-${user.id}`,
    preferred_username: scopes.includes('profile') ? user.name : undefined,
    email: scopes.includes('email') ? user.email : undefined,
  };
}

/**
 * A server that follows the RFCs except where `dialect` says otherwise. Only the endpoints in `dialect.at` exist.
 * `rules` are the ledger's. With `confidential` the client needs its secret; `forgedClaims` override an ID token's.
 */
export function startStandard(dialect, rules) {
  const { at, issuer, extraParams = '', claims = profile } = dialect;
  const ledger = new Ledger({ ...dialect.rules, ...rules });

  function authenticated(request, list, needsSecret = ledger.confidential) {
    const params = request.form(`${CLIENT} ${list}`);
    const basic = request.credential('Basic');
    if (basic === undefined) ledger.checkClient(params, needsSecret);
    else {
      demand(dialect.takesBasic, 'Basic authentication is not offered');
      demand(params.client_secret === undefined, 'the secret is sent in two ways');
      const [id, secret] = Buffer.from(basic, 'base64').toString().split(':').map(decodeURIComponent);
      ledger.checkClient({ client_id: id, client_secret: secret }, true);
    }
    return params;
  }

  function asked(params, flow) {
    const scopes = words(params.scope);
    demand(scopes.length > 0 || !dialect.needsScope, 'scope is missing');
    dialect.checkScopes?.(scopes, flow);
    return { scopes, challenge: params.code_challenge };
  }

  function granted(grant, refreshing) {
    const offline = dialect.issuesRefreshToken?.(grant, refreshing) ?? true;
    const idClaims = { iss: issuer, aud: ledger.clientId, iat: ledger.seconds, exp: ledger.seconds + 3600 };
    const identified = dialect.issuesIdToken?.(grant) ?? grant.scopes.includes('openid');
    return json(200, {
      ...ledger.tokens(grant, offline),
      scope: grant.scopes.join(' '),
      id_token: identified ? jwt({ ...idClaims, nonce: grant.nonce, ...claims(grant), ...ledger.forgedClaims }) : undefined,
      ...dialect.reply?.(grant, ledger),
    });
  }

  const handlers = {
    'POST device': (request) => {
      const list = `scope? ${extraParams} ${dialect.devicePkce ? PKCE : ''}`;
      const params = authenticated(request, list, ledger.confidential && !dialect.deviceCodeNeedsNoSecret);
      demand(!dialect.devicePkce || params.code_challenge_method === 'S256', 'the challenge is not S256');
      const codes = ledger.startDevice(asked(params, 'device'));
      const pages = { verification_uri: at.page, verification_uri_complete: `${at.page}?user_code=${codes.user_code}` };
      return json(200, { ...codes, ...pages, interval: ledger.interval, ...dialect.deviceReply });
    },
    'GET authorize': (request) => {
      const params = request.query(`client_id redirect_uri response_type state scope? nonce? ${PKCE} ${extraParams}`);
      return ledger.authorize(params, { ...asked(params, 'code'), nonce: params.nonce });
    },
    'POST token': byGrantType({
      [DEVICE_GRANT]: (request) => {
        const params = authenticated(request, `grant_type device_code ${dialect.devicePkce ? 'code_verifier' : ''}`);
        return granted(ledger.poll(params.device_code, params.code_verifier), false);
      },
      authorization_code: (request) =>
        granted(ledger.redeem(authenticated(request, 'grant_type code redirect_uri code_verifier')), false),
      refresh_token: (request) => {
        const params = authenticated(request, `grant_type refresh_token ${dialect.refreshNeedsScope ? 'scope' : 'scope?'}`);
        return granted(ledger.refresh(params.refresh_token), true);
      },
    }),
    'POST revoke': (request) => {
      const { token, token_type_hint: hint } = authenticated(request, 'token token_type_hint?');
      const kind = ledger.isRefreshToken(token) ? 'refresh_token' : 'access_token';
      demand((hint ?? kind) === kind, 'token_type_hint names the other kind');
      if (kind === 'refresh_token' || !dialect.revokesOnlyRefreshTokens) ledger.revoke(token);
      return empty(200);
    },
    'GET userinfo': (request) => {
      const grant = ledger.bearer(request.credential('Bearer'));
      if (grant.scopes.includes('openid')) return json(200, claims(grant));
      return empty(403, { 'www-authenticate': 'Bearer error="insufficient_scope"' });
    },
    'GET discovery': () =>
      json(200, {
        issuer,
        authorization_endpoint: at.authorize,
        device_authorization_endpoint: at.device,
        token_endpoint: at.token,
        revocation_endpoint: at.revoke,
        userinfo_endpoint: at.userinfo,
        response_types_supported: ['code'],
        grant_types_supported: ['authorization_code', 'refresh_token', DEVICE_GRANT],
        code_challenge_methods_supported: ['S256'],
        token_endpoint_auth_methods_supported: ['client_secret_basic', 'client_secret_post'],
        ...dialect.metadata,
      }),
  };

  const routes = Object.entries(handlers).flatMap(([key, handler]) => {
    const [method, name] = key.split(' ');
    return at[name] ? [[`${method} ${at[name]}`, handler]] : [];
  });
  const allRoutes = { ...Object.fromEntries(routes), ...dialect.routes?.(ledger) };
  return serve(ledger, allRoutes, { ...ANSWERS, ...dialect.answers });
}
