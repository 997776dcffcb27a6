// https://github.com/gitlabhq/gitlabhq/blob/master/doc/api/oauth2.md
import { sameIssuer } from '../../oauth/issuer.ts';
import { baseOf, type Preset } from '../preset.ts';

const WITHIN_API = ['read_api', 'read_user', 'read_repository', 'write_repository', 'read_registry', 'write_registry'];

export const gitlab: Preset = {
  label: 'GitLab',
  needs: {
    clientId: { required: true, example: '0123456789abcdef…' },
    baseUrl: { required: false, example: 'https://gitlab.example.com' },
    secret: { required: false },
  },
  locate(address) {
    const base = baseOf(address, 'https://gitlab.com');
    return {
      home: base,
      endpoints: {
        device: `${base}/oauth/authorize_device`,
        authorize: `${base}/oauth/authorize`,
        token: `${base}/oauth/token`,
        revoke: `${base}/oauth/revoke`,
        userinfo: `${base}/api/v4/user`,
      },
      pages: {
        client: `${base}/-/user_settings/applications`,
        token: `${base}/-/user_settings/personal_access_tokens`,
      },
    };
  },
  // A self-managed GitLab may be under a path of its own.
  tidy: {
    baseUrl: (typed) =>
      typed
        .replace(/^https:\/\/(www\.)?gitlab\.com\/.*/i, 'https://gitlab.com')
        .replace(/(?<!\/)\/(api\/v4|users\/sign_in|dashboard|-)(\/.*)?$/, ''),
  },
  scopes: ['read_user'],
  authMethod: 'client_secret_post',
  staticTokens: {},
  trustsIssuer: (issuer, _claims, site) => sameIssuer(issuer, site.home),
  implies: (granted, wanted) => granted.includes('api') && WITHIN_API.includes(wanted),
};
