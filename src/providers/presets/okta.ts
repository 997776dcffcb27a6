// https://developer.okta.com/docs/guides/device-authorization-grant/main/
import { FIXED_REDIRECT_URI } from '../../oauth/redirect-uris.ts';
import { discoveredSite, type Preset } from '../preset.ts';

export const okta: Preset = {
  label: 'Okta',
  needs: {
    issuer: { required: true, example: 'https://acme.okta.com/oauth2/default' },
    clientId: { required: true, example: '0oa1b2c3d4e5f6g7h8i9' },
    secret: { required: false },
  },
  locate: discoveredSite,
  tidy: { issuer: (typed) => typed.replace(/-admin(\.okta[\w-]*\.com)(\/admin\b.*)?/i, '$1') },
  scopes: ['openid', 'profile', 'offline_access'],
  redirectUri: FIXED_REDIRECT_URI,
};
