// The sources are linked in ../../presets/gitlab.ts.
import { believeDoubt } from '../../../oauth/refusal.ts';
import type { PresetHooks } from '../preset-hooks.ts';
import { getUserinfo, readUserinfo } from '../userinfo.ts';

export const gitlabHooks: PresetHooks = {
  async identify(lookup) {
    const reply = await getUserinfo(lookup);
    try {
      return readUserinfo(reply);
    } catch (error) {
      // All that GitLab says to a token that it does not know.
      if (reply.fields.text('message') === '401 Unauthorized') believeDoubt(error);
      throw error;
    }
  },
};
