// https://github.com/github/docs/blob/main/content/apps/oauth-apps/building-oauth-apps/authorizing-oauth-apps.md
// https://github.com/cli/go-gh/blob/25db6b9/pkg/api/rest_client.go
import { baseOf, type Preset } from '../preset.ts';

const NARROWER = new Map([
  ['repo', ['repo:status', 'repo_deployment', 'public_repo', 'repo:invite', 'security_events', 'admin:repo_hook']],
  ['user', ['read:user', 'user:email', 'user:follow']],
  ['project', ['read:project']],
  ['admin:org', ['manage_runners:org']],
  ['admin:enterprise', ['manage_runners:enterprise', 'manage_billing:enterprise']],
  ['codespace', ['codespace:secrets']],
]);

function includes(scope: string, wanted: string): boolean {
  const lower = scope.replace(/^write:/, 'read:').replace(/^admin:/, 'write:');
  const narrower = [...(NARROWER.get(scope) ?? []), ...(lower === scope ? [] : [lower])];
  return scope === wanted || narrower.some((next) => includes(next, wanted));
}

/** The REST API of github.com, of a data-residency host, or of an Enterprise Server. */
function apiOf(base: string): string {
  const { hostname } = new URL(base);
  return hostname === 'github.com' || hostname.endsWith('.ghe.com') ? `https://api.${hostname}` : `${base}/api/v3`;
}

/** GitHub is always at the root of its host. Under a host with another name, a path may be a gateway's. */
function rootOf(typed: string): string {
  const url = URL.parse(typed);
  if (url?.username !== '' || !/(^|[.-])(git|github|ghes?)([.-]|$)/.test(url.hostname)) {
    return typed.replace(/\/api\/v3\/?$/, '');
  }
  return url.origin.replace(/\/\/(www|api)\.(?=(github|[\w-]+\.ghe)\.com$)/, '//');
}

export const github: Preset = {
  label: 'GitHub',
  needs: {
    clientId: { required: true, example: 'Ov23liAbCdEf01234567' },
    baseUrl: { required: false, example: 'https://github.example.com' },
    secret: { required: false },
  },
  locate(address) {
    const base = baseOf(address, 'https://github.com');
    const userinfo = address.endpoints?.userinfo ?? `${apiOf(base)}/user`;
    return {
      home: base,
      endpoints: {
        device: `${base}/login/device/code`,
        token: `${base}/login/oauth/access_token`,
        authorize: `${base}/login/oauth/authorize`,
        userinfo,
        revoke: new URL('applications', userinfo).href,
      },
      pages: {
        client: `${base}/settings/applications/new`,
        token: `${base}/settings/tokens`,
        grants: `${base}/settings/applications`,
      },
    };
  },
  tidy: { baseUrl: rootOf },
  gitUser: 'x-access-token',
  scopes: ['read:user'],
  // The code flow needs the secret, so a device flow that is switched off gets advice instead.
  flow: 'device',
  authMethod: 'client_secret_post',
  // An unknown client id gets a bare 404.
  dialect: { deviceWithoutSecret: true, deviceStatuses: { 404: 'invalid_client' } },
  staticTokens: {},
  usesCopilotFiles: true,
  // A GitHub App's token has no scopes, and can always read its user.
  implies: (granted, wanted) =>
    granted.length === 0 ? wanted === 'read:user' : granted.some((scope) => includes(scope, wanted)),
};
