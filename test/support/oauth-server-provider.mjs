import { generateKeyPairSync, randomUUID } from 'node:crypto';
import Provider from 'oidc-provider';
import { devicePages, interact, renderError } from './oauth-server-pages.mjs';

export const clients = {
  public: { clientId: 'editor' },
  post: { clientId: 'editor-post', clientSecret: 'post-secret-of-the-local-server' },
  // These characters must be form-encoded before they go into the header (RFC 6749, section 2.3.1).
  basic: { clientId: 'editor-basic', clientSecret: 'basic secret:of+the/local%server' },
};

const daySeconds = 24 * 60 * 60;

/** Configures oidc-provider. Lifetimes are read from `options` at each use, so a test can change them. */
export function createProvider(issuer, store, options) {
  const grantTypes = ['authorization_code', 'refresh_token'];
  if (options.deviceFlow) grantTypes.push('urn:ietf:params:oauth:grant-type:device_code');
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });

  return new Provider(issuer, {
    adapter: store.adapter,
    clients: Object.entries(clients).map(([kind, { clientId, clientSecret }]) => ({
      client_id: clientId,
      client_secret: clientSecret,
      token_endpoint_auth_method: clientSecret ? `client_secret_${kind}` : 'none',
      // A native client's loopback address matches on any port.
      application_type: 'native',
      redirect_uris: options.redirectUris,
      grant_types: clientSecret ? [...grantTypes, 'client_credentials'] : grantTypes,
    })),
    clientDefaults: { id_token_signed_response_alg: 'ES256' },
    clientAuthMethods: options.clientAuthMethods,
    jwks: { keys: [privateKey.export({ format: 'jwk' })] },
    cookies: { keys: [randomUUID()] },
    responseTypes: ['code'],
    scopes: options.scopes,
    claims: { openid: ['sub', 'preferred_username'], profile: ['name'], email: ['email'] },
    findAccount: (_ctx, sub) => ({
      accountId: sub,
      claims: () => ({ sub, preferred_username: sub, name: sub, email: `${sub}@example.test` }),
    }),
    features: {
      clientCredentials: { enabled: true },
      devInteractions: { enabled: false },
      rpInitiatedLogout: { enabled: false },
      resourceIndicators: {
        enabled: options.resourceIndicators,
        getResourceServerInfo: (_ctx, audience) => ({ audience, scope: 'read write', accessTokenFormat: 'opaque' }),
      },
      deviceFlow: { enabled: options.deviceFlow, ...devicePages },
      registration: { enabled: options.registration },
      revocation: { enabled: true, allowedPolicy: (_ctx, client, token) => token.clientId === client.clientId },
    },
    pkce: { required: () => true },
    issueRefreshToken: (_ctx, client) => options.refreshTokens && client.grantTypeAllowed('refresh_token'),
    rotateRefreshToken: () => options.rotate,
    expiresWithSession: () => false,
    clientBasedCORS: () => false,
    clockTolerance: 1,
    renderError,
    ttl: {
      AccessToken: () => options.accessTokenSeconds,
      ClientCredentials: () => options.accessTokenSeconds,
      DeviceCode: () => options.deviceCodeSeconds,
      IdToken: () => options.idTokenSeconds,
      Interaction: 3600,
      Session: 3600,
      Grant: 30 * daySeconds,
      RefreshToken: 30 * daySeconds,
    },
  });
}

/** The routes that oidc-provider leaves to the application. */
export function applicationRoutes(provider, store) {
  return async (ctx, next) => {
    if (ctx.path.startsWith('/interaction/')) return interact(provider, ctx);
    if (ctx.path === '/api/whoami') return whoami(ctx, store);
    // code-server opens loopback links through its own /proxy/PORT/, where the pages' forms and cookies would break.
    const isEntryPage = ctx.method === 'GET' && ['/device', '/auth'].includes(ctx.path);
    if (isEntryPage && ctx.host !== new URL(provider.issuer).host) return ctx.redirect(provider.issuer + ctx.url);
    // Forgetting who is logged in lets one browser sign in to several accounts. The code's form needs its session.
    if (ctx.method !== 'POST') ctx.req.headers.cookie = ctx.get('cookie').replace(/\b_session[^;]*(; )?/g, '');
    await next();
  };
}

function whoami(ctx, store) {
  const { active, account, scopes } = store.checkAccessToken(/^Bearer (.+)$/i.exec(ctx.get('authorization'))?.[1]);
  if (!active) ctx.set('www-authenticate', 'Bearer error="invalid_token"');
  ctx.status = active ? 200 : 401;
  ctx.body = active
    ? { sub: account, preferred_username: account, scope: scopes.join(' ') }
    : { error: 'invalid_token' };
}
