// The sources are linked in ../../presets/linear.ts.
import { TokenFlowError } from '../../../base/error.ts';
import { readAccount } from '../../../oauth/claims.ts';
import { jsonBody } from '../../../oauth/client.ts';
import { tokenRefusal, Refusal } from '../../../oauth/refusal.ts';
import { send } from '../../../oauth/reply.ts';
import type { PresetHooks } from '../preset-hooks.ts';

export const linearHooks: PresetHooks = {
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
};
