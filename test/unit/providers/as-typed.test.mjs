import assert from 'node:assert/strict';
import { fieldMeant } from '../../../src/providers/field-names.ts';
import { recognisePreset } from '../../../src/providers/recognise.ts';
import { resolveProviders } from '../../../src/providers/resolve.ts';
import { ServerSettings } from '../../../src/providers/server-settings.ts';

const issuer = 'https://sso.example';
const environment = { home: '/home/ann', env: { ID: 'editor', HOST: 'sso.example', RUN: '/run/7', SECRET: 'hunter2' } };

function resolve(entry, key = 'acme') {
  const { providers, problems } = resolveProviders({ [key]: entry }, [], environment);
  return { provider: providers.find((one) => one.key === key), problem: problems[0] };
}

describe('settings as people type them', () => {
  for (const [field, typed, meant] of [
    ['scopes', 'openid profile', ['openid', 'profile']],
    ['scopes', 'read,write', ['read', 'write']],
    ['clientId', 12345, '12345'],
    ['clientId', '${env:ID}', 'editor'],
    ['clientId', 'a$HOME%b%', 'a$HOME%b%'],
    ['issuer', 'sso.example/realm', 'https://sso.example/realm'],
    ['issuer', 'https://${env:HOST}/a', 'https://sso.example/a'],
    ['flow', 'authorization_code', 'authorizationCode'],
    ['flow', 'Device-Code', 'device'],
    ['flow', 'client_credentials', 'clientCredentials'],
    ['preset', 'Keycloak', 'keycloak'],
    ['cli', 'true', true],
    ['git', 'git.example/team', ['https://git.example/team']],
    ['relay', 'https://api.example', { upstream: 'https://api.example' }],
    ['relay', { upstream: issuer, port: '8400' }, { upstream: issuer, port: 8400 }],
    ['network', { proxy: 'proxy.example:3128' }, { proxy: 'http://proxy.example:3128' }],
    ['clientSecretEnv', '${env:SECRET}', 'SECRET'],
    ['tokenEnv', '$SECRET', 'SECRET'],
    ['hostsFile', '${userHome}/h.json', '/home/ann/h.json'],
    ['hostsFile', '$HOME/h.json', '/home/ann/h.json'],
    ['hostsFile', '${HOME}/h.json', '/home/ann/h.json'],
    ['hostsFile', '%USERPROFILE%\\a\\h.json', '/home/ann/a/h.json'],
    ['hostsFile', 'C:\\$Recycle.Bin\\h.json', 'C:\\$Recycle.Bin\\h.json'],
    ['publish', { socket: '$RUN/${env:ID}' }, { socket: '/run/7/editor' }],
    ['network', { caFile: '${env:HOME}/ca.pem' }, { caFile: '/home/ann/ca.pem' }],
  ]) {
    it(`takes ${field}: ${JSON.stringify(typed)}`, () => {
      assert.deepEqual(resolve({ issuer, [field]: typed }).provider.settings.entry[field], meant);
    });
  }

  for (const [field, entry, variable] of [
    ['clientId', { clientId: '${env:NOPE}' }, 'NOPE'],
    ['hostsFile', { hostsFile: '/run/$NOPE/h' }, 'NOPE'],
    ['hostsFile', { hostsFile: '${workspaceFolder}/h' }, 'workspaceFolder'],
    ['publish.tokenFile', { publish: { tokenFile: '%AppData%\\t' } }, 'AppData'],
  ]) {
    it(`names the variable in ${JSON.stringify(entry)}, which is not set`, () => {
      const { code, details } = resolve({ issuer, ...entry }).problem;
      assert.deepEqual([code, details], ['entryVariableUnset', { key: 'acme', field, variable }]);
    });
  }

  it("expands no variable for an extension's entry, and takes none of the user's own fields from it", () => {
    const contribute = (entry) => resolveProviders({}, [{ extensionId: 'a.b', providers: { x: entry } }], environment);
    assert.equal(
      contribute({ issuer, clientId: '${env:SECRET}' }).providers[2].settings.entry.clientId,
      '${env:SECRET}',
    );
    for (const own of [{ cli: true }, { git: [issuer] }, { mcp: issuer }, { relay: { upstream: issuer } }]) {
      assert.equal(contribute({ issuer, ...own }).problems[0].code, 'contributionForbidden');
    }
  });

  it("keeps an extension's server away from the user's MCP entry with the same key", () => {
    const offer = [{ extensionId: 'a.b', providers: { notes: { issuer: 'https://other.example' } } }];
    const { providers } = resolveProviders({ notes: { mcp: 'https://notes.example/mcp' } }, offer, environment);
    assert.equal(providers[2].host, 'notes.example');
  });

  for (const key of ['gitlab', 'work-gitlab']) {
    it(`names the preset that the key ${key} suggests`, () => {
      const { code, details } = resolve({ clientId: 'x' }, key).problem;
      assert.deepEqual([code, details.preset], ['entryNeedsPreset', 'gitlab']);
    });
  }

  for (const [preset, fields, place] of [
    ['bipsync', { tenant: 'acme.bipsync.com' }, 'https://acme-api.bipsync.com/v1/oauth/token'],
    ['bipsync', { tenant: 'https://acme-api.bipsync.com/v1' }, 'https://acme-api.bipsync.com/v1/oauth/token'],
    ['bipsync', { baseUrl: 'https://acme.bipsync.com' }, 'https://acme-api.bipsync.com/v1/oauth/token'],
    ['github', { baseUrl: 'https://github.com/myorg' }, 'https://github.com/login/oauth/access_token'],
    ['github', { baseUrl: 'https://api.github.com' }, 'https://github.com/login/oauth/access_token'],
    ['github', { baseUrl: 'git.acme.example/org/repo' }, 'https://git.acme.example/login/oauth/access_token'],
    ['github', { baseUrl: 'https://code.example/api/v3' }, 'https://code.example/login/oauth/access_token'],
    ['github', { baseUrl: 'https://gw.example/hub' }, 'https://gw.example/hub/login/oauth/access_token'],
    ['gitlab', { baseUrl: 'https://gitlab.com/group/project' }, 'https://gitlab.com/oauth/token'],
    ['gitlab', { baseUrl: 'https://acme.example/gitlab/api/v4' }, 'https://acme.example/gitlab/oauth/token'],
    ['auth0', { tenant: 'https://acme.eu.auth0.com/' }, 'https://acme.eu.auth0.com/oauth/token'],
    [
      'entra',
      { tenant: 'https://login.microsoftonline.com/t1/v2.0' },
      'https://login.microsoftonline.com/t1/oauth2/v2.0/token',
    ],
    ['okta', { issuer: 'https://acme-admin.okta.com/admin/apps' }, 'https://acme.okta.com'],
    ['keycloak', { issuer: 'https://sso.example/realms/acme/account/' }, 'https://sso.example/realms/acme'],
  ]) {
    it(`finds ${preset} from ${JSON.stringify(fields)}`, () => {
      const server = new ServerSettings(resolve({ preset, ...fields }).provider.settings);
      assert.equal(server.known.token ?? server.issuer, place);
    });
  }

  it("names our field for other tools' names, typos and misplaced fields", () => {
    const meant = {
      client_id: 'clientId',
      clientID: 'clientId',
      appId: 'clientId',
      clinetId: 'clientId',
      scope: 'scopes',
      authority: 'issuer',
      issuer_url: 'issuer',
      redirect_uri: 'redirectUri',
      grant_type: 'flow',
      tenantId: 'tenant',
      audience: 'params.audience',
      token_endpoint: 'endpoints.token',
      caFile: 'network.caFile',
      proxy: 'network.proxy',
      apiKey: 'tokenEnv',
      token: 'tokenEnv',
      upstream: 'relay.upstream',
      'endpoints.tokn': 'endpoints.token',
      'endpoints.authorization': 'endpoints.authorize',
      'network.ca': 'network.caFile',
      'relay.url': 'relay.upstream',
      colour: undefined,
      constructor: undefined,
    };
    assert.deepEqual(Object.fromEntries(Object.keys(meant).map((name) => [name, fieldMeant(name)])), meant);
  });

  for (const [pasted, preset, address] of [
    ['github.com/myorg', 'github', ''],
    ['https://github.acme.example/org', 'github', 'https://github.acme.example/org'],
    ['https://gitlab.com/a/b', 'gitlab', ''],
    ['https://acme.okta.com/', 'okta', 'https://acme.okta.com'],
    ['https://sso.example/realms/acme', 'keycloak', 'https://sso.example/realms/acme'],
    ['https://gitlab.com/api/v4/mcp'],
    ['https://github.com.example/', 'github', 'https://github.com.example'],
    ['https://notgithub.com/'],
  ]) {
    it(`recognises ${preset ?? 'no preset'} in ${pasted}`, () => {
      assert.deepEqual(recognisePreset(pasted), preset && { preset, address });
    });
  }
});
