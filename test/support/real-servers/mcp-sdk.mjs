import { randomUUID } from 'node:crypto';
import { DemoInMemoryAuthProvider } from '@modelcontextprotocol/sdk/examples/server/demoInMemoryOAuthProvider.js';
import {
  InvalidGrantError,
  InvalidTargetError,
  InvalidTokenError,
} from '@modelcontextprotocol/sdk/server/auth/errors.js';
import { requireBearerAuth } from '@modelcontextprotocol/sdk/server/auth/middleware/bearerAuth.js';
import {
  createOAuthMetadata,
  getOAuthProtectedResourceMetadataUrl,
  mcpAuthMetadataRouter,
  mcpAuthRouter,
} from '@modelcontextprotocol/sdk/server/auth/router.js';
import { walkPages } from '../oauth-server-pages.mjs';
import { listen } from './listener.mjs';

const scopesSupported = ['mcp:tools'];

/** The SDK's own provider, which approves at once, with the refresh and revocation that it leaves to applications. */
class RefreshingProvider extends DemoInMemoryAuthProvider {
  /** By refresh token, which is good for one use. */
  grants = new Map();

  async exchangeAuthorizationCode(...request) {
    const reply = await super.exchangeAuthorizationCode(...request);
    return this.#withRefreshToken(reply, { access: this.tokens.get(reply.access_token), issued: [] });
  }

  async exchangeRefreshToken(client, refreshToken, _scopes, resource) {
    const grant = this.grants.get(refreshToken);
    if (grant?.access.clientId !== client.client_id) throw new InvalidGrantError('Invalid refresh token');
    if (this.validateResource?.(resource) === false) throw new InvalidTargetError('Invalid resource');
    this.grants.delete(refreshToken);
    const token = randomUUID();
    this.tokens.set(token, { ...grant.access, token, expiresAt: Date.now() + 3_600_000 });
    const scope = grant.access.scopes.join(' ');
    return this.#withRefreshToken({ access_token: token, token_type: 'bearer', expires_in: 3600, scope }, grant);
  }

  async revokeToken(client, { token }) {
    const grant = this.grants.get(token);
    if ((grant?.access ?? this.tokens.get(token))?.clientId !== client.client_id) return;
    for (const accessToken of grant?.issued ?? [token]) this.tokens.delete(accessToken);
    this.grants.delete(token);
  }

  /** The SDK's provider throws a plain error, which its middleware would answer with 500. */
  verifyAccessToken(token) {
    return super.verifyAccessToken(token).catch(({ message }) => Promise.reject(new InvalidTokenError(message)));
  }

  #withRefreshToken(reply, grant) {
    const refreshToken = randomUUID();
    grant.issued.push(reply.access_token);
    this.grants.set(refreshToken, grant);
    return { ...reply, refresh_token: refreshToken };
  }
}

/**
 * The MCP TypeScript SDK's authorization server, and a resource that it protects, each on its own port as in the SDK's
 * example. With `strict`, a token must have been asked for that resource, and with its scope.
 */
export async function startMcpSdk({ strict = false } = {}) {
  const [authorization, api] = await Promise.all([listen(), listen()]);
  const resourceServerUrl = new URL('/mcp', api.origin);
  const provider = new RefreshingProvider(strict ? (resource) => resource?.href === resourceServerUrl.href : undefined);
  const options = { provider, issuerUrl: new URL(authorization.origin), scopesSupported };
  authorization.app.use(mcpAuthRouter(options));

  const oauthMetadata = createOAuthMetadata(options);
  api.app.use(mcpAuthMetadataRouter({ oauthMetadata, resourceServerUrl, scopesSupported }));
  const guard = requireBearerAuth({
    verifier: provider,
    resourceMetadataUrl: getOAuthProtectedResourceMetadataUrl(resourceServerUrl),
    ...(strict && { requiredScopes: scopesSupported, expectedResource: resourceServerUrl }),
  });
  api.app.all('/mcp', guard, ({ auth }, response) => response.json({ scopes: auth.scopes, resource: auth.resource }));

  const revokeGrants = () => [provider.grants, provider.tokens].forEach((each) => each.clear());
  return {
    issuer: authorization.origin,
    protectedUrl: resourceServerUrl.href,
    authorize: async (address) => (await walkPages(address, {})).redirect,
    tokenRequests: () => authorization.requests('/token'),
    registrations: () => authorization.requests('/register'),
    liveGrants: () => provider.grants.size,
    revokeGrants,
    forgetClients() {
      revokeGrants();
      provider.clientsStore.clients.clear();
    },
    close: () => Promise.all([authorization.close(), api.close()]),
  };
}
