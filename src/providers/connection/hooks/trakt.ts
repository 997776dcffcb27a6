// The sources are linked in ../../presets/trakt.ts.
import { readAccount } from '../../../oauth/claims.ts';
import type { PresetHooks } from '../preset-hooks.ts';
import { getUserinfo, readUserinfo } from '../userinfo.ts';

export const traktHooks: PresetHooks = {
  async identify(lookup) {
    const reply = await getUserinfo(lookup);
    const account = readUserinfo(reply);
    // The user name can be changed; the uuid cannot.
    const stable = readAccount(reply.fields.child('user').child('ids'));
    return account && { id: stable?.id ?? account.id, label: account.label };
  },
};
