import { l10n } from 'vscode';
import type { OAuthProblems } from '../../oauth/problems.ts';
import type { MessageTable } from './table.ts';

export const oauthMessages: MessageTable<keyof OAuthProblems> = {
  grantDead: (d) => l10n.t('The server has ended this sign-in ({reason}).', d),
  tokenRejected: (d) => l10n.t('{provider} rejected the token ({reason}). It may be wrong, expired or revoked.', d),
  tokenDoubted: (d) =>
    l10n.t('{host}, or a gateway before it, refused the token ({reason}). If that lasts, sign in again.', d),
  invalidClient: (d) =>
    l10n.t('{provider} rejected the client ({reason}). Check the client id, and the secret if it has one.', d),
  invalidScope: (d) =>
    l10n.t('{provider} refused the scopes ({reason}). Check which scopes the client may ask for.', d),
  accessDenied: (d) =>
    l10n.t(
      'The sign-in to {provider} was denied ({reason}). If it was not you who denied it, check that your account is assigned to this application, and that "scopes" names scopes that it may ask for.',
      d,
    ),
  codeExpired: (d) => l10n.t('The code for {provider} expired before it was approved.', d),
  deviceFlowUnavailable: (d) =>
    l10n.t('{provider} refused the device flow ({reason}). Enable it for this client id, or set another "flow".', d),
  rateLimited: (d) => l10n.t('{host} is limiting requests (rate limit). Wait a little, and try again.', d),
  serverFailed: (d) => l10n.t('{host} is having trouble ({reason}). Try again later.', d),
  requestRefused: (d) =>
    l10n.t('{host} refused the request ({reason}). Check the settings of {provider}, and try again.', d),
  foreignReply: (d) =>
    l10n.t(
      'Something else answered for {host} ({reason}). Check for a network sign-in page, a proxy or a wrong address.',
      d,
    ),
  badReply: (d) => l10n.t('The reply from {host} has no usable "{field}". Check the endpoints of {provider}.', d),
  onlyIdToken: (d) =>
    l10n.t(
      '{host} sent an ID token and no access token. Set "useIdToken": true for {provider}, or add the scope of an API to "scopes".',
      d,
    ),
  idTokenMissing: (d) =>
    l10n.t('{host} sent no ID token, which "useIdToken" needs. Add "openid" to the scopes of {provider}.', d),
  nonceMismatch: (d) =>
    l10n.t('The ID token from {provider} belongs to another sign-in (its nonce is wrong). Sign in again.', d),
  registrationRefused: (d) => l10n.t('{provider} did not register a client for TokenFlow ({reason}).', d),
  documentUnusable: (d) =>
    l10n.t('There is no discovery document at {document} ({reason}). Check "discoveryUrl" for {provider}.', d),
  documentOfOtherIssuer: (d) =>
    l10n.t(
      'The server names {actual} as its issuer, not {expected}. If this is the right server, set "discoveryUrl" to {document} for {provider}. If it is an API or an MCP server, give its whole address as "issuer".',
      d,
    ),
  resourceMismatch: (d) =>
    l10n.t('{expected} asks for tokens that are meant for {actual}, so none was fetched. Check the address.', d),
  mcpWithoutOAuth: (d) =>
    l10n.t(
      '{address} does not ask for an OAuth sign-in (HTTP {status}). Check "mcp", or add "issuer". A server that needs no sign-in belongs in the mcp.json of the editor.',
      d,
    ),
  mcpMetadataMissing: (d) =>
    l10n.t('The MCP server points to {document}, which names no sign-in server. Try again, or add "issuer".', d),
  pkceUnsupported: (d) =>
    l10n.t('The sign-in server of {provider} does not offer PKCE with S256, which MCP demands. Tell who runs it.', d),
  discoveryFailed: (d) =>
    l10n.t(
      'Found no discovery document for {issuer} ({reason}). Check "issuer", or set "discoveryUrl" or "endpoints".',
      d,
    ),
  issuerMismatch: (d) =>
    l10n.t('The server names {actual} as its issuer, not {expected}. Check "issuer" for {provider}.', d),
  portBusy: (d) =>
    l10n.t('Could not listen on port {port} ({reason}). Close the program that uses it, or change "redirectUri".', d),
  authorizationTimeout: (d) =>
    l10n.t('The sign-in to {provider} was not finished within {minutes} minutes. Sign in again.', d),
  addressWithoutCode: (d) =>
    l10n.t('That address holds no code. Paste the whole address that the browser ended on.', d),
  addressOfOtherSignIn: (d) =>
    l10n.t('That address belongs to another sign-in. Open the sign-in page again, and paste where it ends.', d),
  tokenMalformed: (d) =>
    l10n.t('The token for {provider} is empty, or holds characters that no token has. Copy it again.', d),
};
