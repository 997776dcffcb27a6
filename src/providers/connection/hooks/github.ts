// The sources are linked in ../../presets/github.ts.
import { jsonBody } from '../../../oauth/client.ts';
import { splitList } from '../../../oauth/fields.ts';
import { Refusal } from '../../../oauth/refusal.ts';
import { send } from '../../../oauth/reply.ts';
import type { PresetHooks } from '../preset-hooks.ts';
import { readUserinfo, getUserinfo } from '../userinfo.ts';

export const githubHooks: PresetHooks = {
  async identify(lookup) {
    const reply = await getUserinfo(lookup);
    const account = readUserinfo(reply);
    const scopes = reply.headers.get('x-oauth-scopes');
    return account && { ...account, scopes: scopes === null ? undefined : splitList(scopes) };
  },
  async revoke({ transport, client, url, tokens }) {
    if (client.secret === undefined) return false;
    const basic = Buffer.from(`${client.id}:${client.secret}`).toString('base64');
    const { body, headers } = jsonBody({ access_token: tokens.accessToken });
    const reply = await send(transport, {
      url: url.endsWith('/applications') ? `${url}/${encodeURIComponent(client.id)}/token` : url,
      method: 'DELETE',
      headers: { ...headers, Authorization: `Basic ${basic}` },
      body,
      secrets: [tokens.accessToken, client.secret, basic],
    });
    if (reply.kind !== 'page' && (reply.ok || reply.status === 404)) return reply.ok;
    throw new Refusal(reply).toError('message');
  },
};
