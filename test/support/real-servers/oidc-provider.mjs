import { startOAuthServer } from '../oauth-server.mjs';

/** The oidc-provider server of the other tests, with the members that the servers of this folder share. */
export async function startOidcProvider(options) {
  const server = await startOAuthServer(options);
  const accounts = () => new Set(server.grants().map(({ account }) => account));
  return Object.assign(server, {
    tokenRequests: () => server.requests().filter(({ path }) => path === '/token'),
    registrations: () => server.requests('register'),
    liveGrants: () => server.grants().length,
    revokeGrants: () => accounts().forEach((account) => server.revokeGrant(account)),
  });
}
