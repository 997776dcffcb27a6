// https://github.com/charmbracelet/crush/blob/main/internal/oauth/hyper/device.go
// https://github.com/charmbracelet/pi-hyper-provider/blob/main/src/oauth.ts
import { Ledger } from './ledger.mjs';
import { html, json, serve } from './server.mjs';

const SITE = 'https://hyper.charm.land';

/** On its own, give `url` as `baseUrl`. `older` is the service as Crush reads it: `organization_*`, no `interval`. */
export function startHyper({ older = false, ...rules } = {}) {
  const ledger = new Ledger({ reuseKillsGrant: true, ...rules });
  const team = older ? 'organization' : 'team';
  const routes = {
    [`POST ${SITE}/device/auth`]: (request) => {
      request.json('device_name');
      const interval = older ? undefined : ledger.interval;
      return json(200, { ...ledger.startDevice({}), verification_url: `${request.origin}/device`, interval });
    },
    [`GET ${SITE}/device`]: () => html(200, '<h1>Connect a device</h1>'),
    [`GET ${SITE}/device/auth/*`]: (request) => {
      request.query('');
      const grant = ledger.poll(decodeURIComponent(request.path.split('/').at(-1)));
      return json(200, {
        refresh_token: ledger.refreshToken(grant),
        user_id: `user-${grant.user.id}`,
        [`${team}_id`]: 'team-7',
        [`${team}_name`]: 'Acme',
      });
    },
    [`POST ${SITE}/token/exchange`]: (request) => {
      const tokens = ledger.tokens(ledger.refresh(request.json('refresh_token').refresh_token));
      const expiresAt = ledger.seconds + ledger.lifetime;
      const expiry = new Date(expiresAt * 1000).toISOString();
      return json(200, { ...tokens, expiry, ...(older ? {} : { expires_in: undefined, expires_at: expiresAt }) });
    },
    [`POST ${SITE}/token/introspect`]: (request) => {
      const { token } = request.json('token');
      if (!ledger.accepts(token)) return json(200, { active: false });
      return json(200, { active: true, sub: `user-${ledger.grantOf(token).user.id}`, org_id: 'team-7', iss: SITE });
    },
  };
  return serve(ledger, routes, {
    pending: json(200, { error: 'authorization_pending' }),
    slowDown: json(200, { error: 'slow_down' }),
    denied: json(200, { error: 'access_denied', error_description: 'The request was denied' }),
    expired: json(400, { error: 'expired_token' }),
    badCode: json(400, { error: 'invalid_grant' }),
    deadGrant: json(401, { error: 'could not get refresh token: not found' }),
    malformed: json(400, { error: 'invalid_request' }),
  });
}

const common = {
  start: startHyper,
  hasClient: false,
  scopes: [],
  identity: { id: 'user-1001', label: 'Acme' },
  lifetime: 3600,
  refresh: 'rotates',
  otherDeadGrants: [json(401, { error: 'refresh token revoked' })],
  revokes: false,
};

export const cases = {
  'with teams and expires_at': common,
  'with organizations and expires_in': { ...common, server: { older: true } },
};
