// https://dev.twitch.tv/docs/authentication/getting-tokens-oauth/
// https://dev.twitch.tv/docs/authentication/validate-tokens
// https://dev.twitch.tv/docs/authentication/revoke-tokens
import { DEVICE_GRANT } from '../../oauth/dialect.ts';
import { baseOf, type Preset } from '../preset.ts';

export const twitch: Preset = {
  label: 'Twitch',
  needs: { clientId: { required: true, example: 'abcdefghij0123456789abcdefghij' }, secret: { required: false } },
  locate(address) {
    const home = baseOf(address, 'https://id.twitch.tv');
    return {
      home,
      endpoints: {
        device: `${home}/oauth2/device`,
        authorize: `${home}/oauth2/authorize`,
        token: `${home}/oauth2/token`,
        revoke: `${home}/oauth2/revoke`,
        userinfo: `${home}/oauth2/validate`,
      },
      pages: { client: 'https://dev.twitch.tv/console/apps/create' },
    };
  },
  // The code flow needs a secret, PKCE or not, so it is never a fallback.
  flow: 'device',
  redirectUri: 'http://localhost:27823/callback',
  authMethod: 'client_secret_post',
  dialect: {
    deviceScopeParam: 'scopes',
    deviceWithoutSecret: true,
    pollParams: (code, scopes) => ({ grant_type: DEVICE_GRANT, device_code: code, scopes }),
    expiredCode: /^invalid device code$/,
    revokesAccessToken: true,
    revokeWithoutHint: true,
  },
  validateEveryMs: 3_600_000,
  headers: (accessToken, clientId) => ({
    Authorization: `Bearer ${accessToken}`,
    ...(clientId === undefined ? {} : { 'Client-Id': clientId }),
  }),
};
