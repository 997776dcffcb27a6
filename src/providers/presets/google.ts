// https://developers.google.com/accounts/docs/OAuth2ForDevices
import { baseOf, type Preset } from '../preset.ts';

export const google: Preset = {
  label: 'Google',
  needs: {
    clientId: { required: true, example: '1234567890-abc.apps.googleusercontent.com' },
    secret: { required: true },
  },
  locate(address) {
    const home = baseOf(address, 'https://accounts.google.com');
    const base = baseOf(address, 'https://oauth2.googleapis.com');
    return {
      home,
      // No `revoke`: that would end the grant on all the user's machines. `endpoints.revoke` turns it on.
      endpoints: { device: `${base}/device/code`, token: `${base}/token`, authorize: `${home}/o/oauth2/v2/auth` },
      pages: {
        client: 'https://console.cloud.google.com/auth/clients',
        grants: 'https://myaccount.google.com/connections',
      },
    };
  },
  neededScopes: ['openid', 'email'],
  authMethod: 'client_secret_post',
  dialect: {
    deviceWithoutSecret: true,
    // The device flow allows few scopes, and only one type of client.
    deviceUnavailable: /^invalid scope$|\binvalid client type\b/,
    authorizeParams: () => ({ access_type: 'offline', prompt: 'consent' }),
  },
  trustsIssuer: (issuer, _claims, site) =>
    ['https://accounts.google.com', 'accounts.google.com', site.home].includes(issuer),
  // `email` and `profile` are granted under their long names.
  implies: (granted, wanted) => granted.includes(`https://www.googleapis.com/auth/userinfo.${wanted}`),
};
