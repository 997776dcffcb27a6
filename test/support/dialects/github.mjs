// https://github.com/github/docs/blob/main/content/apps/oauth-apps/building-oauth-apps/authorizing-oauth-apps.md
// https://github.com/microsoft/vscode-copilot-chat/blob/main/src/platform/authentication/common/copilotToken.ts
import { randomBytes } from 'node:crypto';
import { byGrantType, DEVICE_GRANT, Ledger, words } from './ledger.mjs';
import { demand, empty, html, json, serve } from './server.mjs';

const IMPLIED = { user: ['read:user', 'user:email', 'user:follow'], repo: ['public_repo', 'repo:status'] };

/** Every OAuth reply has status 200, and is a form unless JSON is asked for. */
function reply(request, body) {
  if (request.headers.accept?.includes('application/json')) return json(200, body);
  const form = String(new URLSearchParams(JSON.parse(JSON.stringify(body))));
  return { status: 200, headers: { 'content-type': 'application/x-www-form-urlencoded' }, body: form };
}

const failure = (error) => (request) => reply(request, { error, error_uri: 'https://docs.github.com' });

const apiError = (status, message, headers) =>
  json(status, { message, documentation_url: 'https://docs.github.com/rest', status: String(status) }, headers);

/** Replies of the Copilot exchange that are not a token. Any other name is sent as a `notification_id`. */
function copilotRefusal(name, ledger) {
  const limit = { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': String(ledger.seconds + 600) };
  const details = { notification_id: name, message: `Copilot says ${name}.`, title: 'OK', url: 'https://github.com' };
  const plain = {
    forbidden: apiError(403, 'Resource not accessible by integration'),
    notFound: apiError(404, 'Not Found'),
    rateLimit: apiError(403, 'API rate limit exceeded for user ID 1001.', limit),
    secondaryRateLimit: apiError(403, 'You have exceeded a secondary rate limit.', { 'retry-after': '60' }),
  };
  return plain[name] ?? json(403, { error_details: details, message: 'Resource not accessible by integration' });
}

/**
 * GitHub with Copilot's exchange. On its own, give `url` as `baseUrl`; the API answers with and without `/api/v3`.
 * With a `lifetime` it acts as a GitHub App, whose tokens expire and rotate. `ledger` approves, mints and revokes.
 * Set `copilot.refusal` to refuse the exchange, and `ledger.deviceFlow` to `false` to switch that flow off.
 */
export async function startGitHub({ web = 'https://github.com', api = 'https://api.github.com', ...rules } = {}) {
  const ledger = new Ledger({
    lifetime: undefined,
    refreshKillsAccessToken: true,
    deviceFlow: true,
    newAccessToken: () => `gho_${randomBytes(18).toString('hex')}`,
    ...rules,
  });
  const copilot = { refusal: undefined, lifetime: 1800, refreshIn: 1500, skew: 0, issued: [] };
  copilot.api = 'https://api.individual.githubcopilot.com';

  function granted(request, grant) {
    const kept = grant.scopes.filter((scope) => !grant.scopes.some((wide) => IMPLIED[wide]?.includes(scope)));
    grant.scopes = kept;
    const expiring = ledger.lifetime !== undefined;
    return reply(request, {
      ...ledger.tokens(grant, expiring),
      refresh_token_expires_in: expiring ? 15897600 : undefined,
      token_type: 'bearer',
      scope: kept.join(','),
    });
  }

  const apiRoutes = (base) => ({
    [`GET ${base}/user`]: (request) => {
      demand(request.headers['user-agent'], 'the API needs a User-Agent');
      const { user, scopes, fineGrained } = ledger.bearer(request.credential('Bearer', 'token'));
      const headers = fineGrained ? {} : { 'x-oauth-scopes': scopes.join(', ') };
      return json(200, { login: user.name, id: user.id, name: null, email: null }, headers);
    },
    [`DELETE ${base}/applications/${ledger.clientId}/token`]: (request) => {
      const basic = Buffer.from(request.credential('Basic') ?? '', 'base64').toString();
      demand(basic === `${ledger.clientId}:${ledger.clientSecret}`, 'revoking needs Basic with the secret');
      const { access_token: token } = request.json('access_token');
      if (!ledger.accepts(token)) return apiError(404, 'Not Found');
      ledger.revoke(token);
      return empty(204);
    },
    // Copilot's API has a host of its own. Point `copilot.api` here to stand in for it.
    [`GET ${base}/seat/models`]: (request) => {
      demand(/^vscode\/\d+\.\d+/.test(request.headers['editor-version']), 'the API needs an Editor-Version');
      demand(copilot.issued.includes(request.credential('Bearer')), 'the token is not one of the exchange');
      return json(200, { data: [] });
    },
    [`GET ${base}/copilot_internal/v2/token`]: (request) => {
      demand(request.credential('token'), 'the scheme is not "token"');
      const { user } = ledger.bearer(request.credential('token'));
      if (copilot.refusal) return copilotRefusal(copilot.refusal, ledger);
      const expiresAt = ledger.seconds + copilot.skew + copilot.lifetime;
      const token = `tid=${user.id};exp=${expiresAt};sku=individual:${randomBytes(16).toString('hex')}`;
      copilot.issued.push(token);
      const endpoints = { api: copilot.api };
      const body = { token, expires_at: expiresAt, refresh_in: copilot.refreshIn, endpoints };
      return json(200, body, { date: new Date((ledger.seconds + copilot.skew) * 1000).toUTCString() });
    },
  });

  const redeem = (request) => {
    const params = request.form('client_id client_secret? code redirect_uri code_verifier? grant_type?');
    ledger.checkClient(params, true);
    return granted(request, ledger.redeem(params));
  };

  const routes = {
    [`POST ${web}/login/device/code`]: (request) => {
      const params = request.form('client_id client_secret? scope?');
      if (params.client_id !== ledger.clientId) return json(404, { error: 'Not Found' });
      if (!ledger.deviceFlow) return failure('device_flow_disabled')(request);
      const codes = ledger.startDevice({ scopes: words(params.scope) });
      const page = `${request.origin}/login/device`;
      return reply(request, { ...codes, verification_uri: page, interval: ledger.interval });
    },
    [`GET ${web}/login/device`]: () => html(200, '<h1>Device activation</h1>'),
    [`GET ${web}/login/oauth/authorize`]: (request) => {
      const params = request.query(
        'client_id redirect_uri state scope? response_type? code_challenge? code_challenge_method? login? prompt?',
      );
      return ledger.authorize(params, { scopes: words(params.scope) });
    },
    [`POST ${web}/login/oauth/access_token`]: byGrantType({
      [DEVICE_GRANT]: (request) => {
        const params = request.form('grant_type client_id client_secret? device_code');
        ledger.checkClient(params);
        return granted(request, ledger.poll(params.device_code));
      },
      authorization_code: redeem,
      refresh_token: (request) => {
        const params = request.form('grant_type client_id client_secret? refresh_token');
        ledger.checkClient(params, ledger.grantOf(params.refresh_token)?.flow === 'code');
        return granted(request, ledger.refresh(params.refresh_token));
      },
    }),
    ...apiRoutes(api),
    // No request arrives for this origin, so only those sent straight to loopback match.
    ...apiRoutes('http://127.0.0.1/api/v3'),
  };

  const server = await serve(ledger, routes, {
    pending: failure('authorization_pending'),
    slowDown: (request, { device }) => reply(request, { error: 'slow_down', interval: device.interval }),
    denied: failure('access_denied'),
    expired: failure('expired_token'),
    badCode: failure('incorrect_device_code'),
    badClient: failure('incorrect_client_credentials'),
    deadGrant: failure('bad_refresh_token'),
    badToken: apiError(401, 'Bad credentials'),
    malformed: apiError(400, 'Bad Request'),
  });
  return {
    ...server,
    copilot,
    approve: (userCode, login) => ledger.approve(userCode, login),
    deny: (userCode) => ledger.deny(userCode),
    /** A token such as Copilot's files hold. */
    mint: (login, scopes = ['read:user']) => ledger.mint(login, { scopes, prefix: 'gho_' }),
    revoke: (token) => ledger.revoke(token),
  };
}

const common = {
  start: startGitHub,
  scopes: ['repo', 'user', 'read:user'],
  identity: { id: '1001', label: 'alice' },
  refresh: false,
  revokes: false,
  staticToken: { prefix: 'ghp_', scopes: ['repo'] },
  notVerdicts: { "GitHub's own rate limit": apiError(403, 'API rate limit exceeded', { 'retry-after': '60' }) },
};

const app = { ...common, server: { lifetime: 28800 }, lifetime: 28800, refresh: 'rotates' };

export const cases = {
  'as an OAuth app': { ...common, finalPolls: [json(200, { error: 'incorrect_device_code' })] },
  'as a GitHub App': app,
  'with a secret': { ...app, entry: { clientSecretEnv: 'SECRET' }, revokes: true },
  'by the code flow': {
    ...app,
    entry: { flow: 'authorizationCode', clientSecretEnv: 'SECRET' },
    flow: 'code',
    revokes: true,
  },
  'on Enterprise Server': {
    ...app,
    server: { lifetime: 28800, web: 'https://git.acme.example', api: 'https://git.acme.example/api/v3' },
    entry: { baseUrl: 'https://git.acme.example', clientSecretEnv: 'SECRET' },
    revokes: true,
  },
  'with data residency': {
    ...app,
    server: { lifetime: 28800, web: 'https://acme.ghe.com', api: 'https://api.acme.ghe.com' },
    entry: { baseUrl: 'https://acme.ghe.com' },
  },
};
