// https://github.com/MicrosoftDocs/entra-docs/blob/main/docs/identity-platform/v2-oauth2-device-code.md
// https://github.com/MicrosoftDocs/entra-docs/blob/main/docs/identity-platform/v2-oauth2-auth-code-flow.md
// https://github.com/MicrosoftDocs/entra-docs/blob/main/docs/identity-platform/reply-url.md
import { baseOf, type Preset } from '../preset.ts';

const PUBLIC_CLOUD = 'https://login.microsoftonline.com';
const IDENTITY_SCOPES = ['openid', 'profile', 'offline_access'];

/** Entra may grant a scope in another case, and with or without Graph's address before it. */
const bare = (scope: string): string => scope.toLowerCase().replace('https://graph.microsoft.com/', '');

export const entra: Preset = {
  label: 'Microsoft Entra',
  needs: {
    clientId: { required: true, example: '00001111-aaaa-2222-bbbb-3333cccc4444' },
    tenant: { required: false, example: 'contoso.onmicrosoft.com' },
  },
  locate(address) {
    const home = baseOf(address, PUBLIC_CLOUD);
    const base = `${home}/${address.tenant ?? 'common'}/oauth2/v2.0`;
    return {
      home,
      endpoints: { device: `${base}/devicecode`, token: `${base}/token`, authorize: `${base}/authorize` },
      pages: { client: 'https://entra.microsoft.com', grants: 'https://myapps.microsoft.com' },
    };
  },
  tidy: { tenant: (typed) => typed.replace(/^(?:https:\/\/)?login\.microsoftonline\.com\/([^/?#]+).*/i, '$1') },
  neededScopes: IDENTITY_SCOPES,
  // The portal refuses to register http://127.0.0.1. The port is not compared.
  redirectUri: 'http://localhost',
  // Many tenants block the device flow, and say so only in the browser.
  suggestedFlow: 'authorizationCode',
  authMethod: 'client_secret_post',
  // Without it, an app that is its own API gets AADSTS90009.
  dialect: { refreshWithScope: true },
  // The issuer names the user's real tenant, whichever one was asked.
  trustsIssuer(issuer, claims, site) {
    const [, base, tenant] = /^(.+)\/([^/]+)\/v2\.0$/.exec(issuer) ?? [];
    return (base === site.home || base === PUBLIC_CLOUD) && tenant === (claims.text('tid') ?? tenant);
  },
  implies: (granted, wanted) =>
    IDENTITY_SCOPES.includes(wanted) || granted.some((scope) => bare(scope) === bare(wanted)),
};
