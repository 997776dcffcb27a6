// The sources are linked in ../../presets/twitch.ts.
import type { PresetHooks } from '../preset-hooks.ts';
import { getUserinfo, readUserinfo } from '../userinfo.ts';

export const twitchHooks: PresetHooks = {
  async identify(lookup) {
    const reply = await getUserinfo({ ...lookup, headers: { Authorization: `OAuth ${lookup.accessToken}` } });
    const account = readUserinfo(reply);
    return account && { ...account, scopes: reply.fields.list('scopes') };
  },
};
