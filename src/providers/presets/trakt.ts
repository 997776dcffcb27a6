// https://github.com/trakt/trakt-api/blob/586224b/projects/api/src/contracts/oauth/index.ts
// https://github.com/trakt/trakt-api/blob/808266b/projects/developer/src/lib/guides/pkce.md
import { OUT_OF_BAND } from '../../oauth/redirect-uris.ts';
import { baseOf, type Preset } from '../preset.ts';

export const trakt: Preset = {
  label: 'Trakt',
  needs: { clientId: { required: true, example: '0123456789abcdef…' }, secret: { required: false } },
  locate(address) {
    const auth = baseOf(address, 'https://auth.trakt.tv');
    return {
      home: baseOf(address, 'https://trakt.tv'),
      endpoints: {
        device: `${auth}/oauth/device/code`,
        token: `${auth}/oauth/device/token`,
        refresh: `${auth}/oauth/token`,
        authorize: `${auth}/oauth/authorize`,
        revoke: `${auth}/oauth/revoke`,
        userinfo: `${baseOf(address, 'https://api.trakt.tv')}/users/settings`,
      },
      pages: { client: 'https://app.trakt.tv/settings/apps/api/new' },
    };
  },
  ignoresScopes: true,
  redirectUri: OUT_OF_BAND,
  authMethod: 'client_secret_post',
  dialect: {
    encoding: 'json',
    deviceWithoutSecret: true,
    deviceStatuses: { 401: 'invalid_client', 403: 'invalid_client' },
    pollParams: (code) => ({ code }),
    pollStatuses: {
      400: 'authorization_pending',
      401: 'invalid_client',
      404: 'invalid_device_code',
      409: 'invalid_device_code',
      410: 'expired_token',
      418: 'access_denied',
      429: 'slow_down',
    },
    redeemsAtRefresh: true,
    refreshWithRedirectUri: true,
    revokesAccessToken: true,
    revokeWithoutHint: true,
  },
  headers: (accessToken, clientId) => ({
    Authorization: `Bearer ${accessToken}`,
    'trakt-api-version': '2',
    ...(clientId === undefined ? {} : { 'trakt-api-key': clientId }),
  }),
};
