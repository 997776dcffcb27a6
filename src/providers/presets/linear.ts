// https://linear.app/developers/oauth-2-0-authentication
import { TokenFlowError } from '../../base/error.ts';
import { readAccount } from '../../oauth/claims.ts';
import { jsonBody } from '../../oauth/client.ts';
import { FIXED_REDIRECT_URI } from '../../oauth/code-flow.ts';
import { Refusal, tokenRefusal } from '../../oauth/refusal.ts';
import { send } from '../../oauth/reply.ts';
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
  async identify({ transport, url, accessToken, headers }) {
    const query = jsonBody({ query: '{ viewer { id name email app } }' });
    const request = { url, ...query, headers: { ...query.headers, ...headers }, secrets: [accessToken] };
    const reply = await send(transport, request);
    const viewer = reply.fields.child('data').child('viewer');
    const account = readAccount(viewer);
    // An app is known by its name, not by an email address.
    const appName = viewer.flag('app') ? viewer.text('name') : undefined;
    if (account) return appName === undefined ? account : { ...account, label: reply.quote(appName) };
    const refusal = new Refusal(reply);
    if (reply.status < 500 && refusal.is('authentication_error')) {
      throw new TokenFlowError('tokenRejected', { reason: refusal.reason });
    }
    throw tokenRefusal(reply, 'viewer');
  },
  // Every token may read.
  implies: (_granted, wanted) => wanted === 'read',
  headers: (token) => ({ Authorization: token.startsWith('lin_api_') ? token : `Bearer ${token}` }),
};
