// https://linear.app/developers/oauth-2-0-authentication
import { FIXED_REDIRECT_URI } from '../../oauth/redirect-uris.ts';
import { baseOf, type Preset } from '../preset.ts';

export const linear: Preset = {
  label: 'Linear',
  needs: { clientId: { required: true, example: '0123456789abcdef0123456789abcdef' }, secret: { required: false } },
  locate(address) {
    const home = baseOf(address, 'https://linear.app');
    const api = baseOf(address, 'https://api.linear.app');
    return {
      home,
      endpoints: {
        authorize: `${home}/oauth/authorize`,
        token: `${api}/oauth/token`,
        revoke: `${api}/oauth/revoke`,
        userinfo: `${api}/graphql`,
      },
      pages: { client: `${home}/settings/api/applications/new`, token: `${home}/settings/account/security` },
    };
  },
  scopes: ['read'],
  redirectUri: FIXED_REDIRECT_URI,
  authMethod: 'client_secret_post',
  dialect: { scopeSeparator: ',' },
  staticTokens: { env: 'LINEAR_API_KEY' },
  // Every token may read.
  implies: (_granted, wanted) => wanted === 'read',
  headers: (token) => ({ Authorization: token.startsWith('lin_api_') ? token : `Bearer ${token}` }),
};
