import { discoveredSite, type Preset } from '../preset.ts';

/** What an entry with no preset gets: the RFCs and nothing else. */
export const plain: Preset = {
  label: 'OAuth',
  needs: {
    issuer: { required: true, example: 'https://sso.example.com' },
    clientId: { required: false, example: 'editor' },
    secret: { required: false },
  },
  locate: discoveredSite,
  staticTokens: {},
  dialect: {
    // OpenID Connect Core §11: without this, a server ignores `offline_access`.
    authorizeParams: (scopes) => ({ prompt: scopes.includes('offline_access') ? 'consent' : undefined }),
  },
};
