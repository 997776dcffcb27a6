import { baseOf, type Preset } from '../preset.ts';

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
    const home = baseOf(address, 'https://login.microsoftonline.com');
    const base = `${home}/${address.tenant ?? 'common'}/oauth2/v2.0`;
    return {
      home,
      endpoints: { device: `${base}/devicecode`, token: `${base}/token`, authorize: `${base}/authorize` },
      pages: { client: 'https://entra.microsoft.com', grants: 'https://myapps.microsoft.com' },
    };
  },
  neededScopes: IDENTITY_SCOPES,
  authMethod: 'client_secret_post',
  // The issuer names the user's real tenant, whichever one was asked.
  trustsIssuer: (issuer, claims) => issuer.endsWith(`/${claims.text('tid') ?? 'v2.0'}/v2.0`) || !claims.text('tid'),
  implies: (granted, wanted) =>
    IDENTITY_SCOPES.includes(wanted) || granted.some((scope) => bare(scope) === bare(wanted)),
};
