import assert from 'node:assert/strict';
import fc from 'fast-check';
import { catalog } from '../../../src/providers/catalog.ts';
import { checkEntry, ENTRY_FIELDS } from '../../../src/providers/entry.ts';
import { resolveConnected } from '../../support/connected.mjs';
import { makeServices, scriptedFetch } from './rig.mjs';

const issuer = 'https://sso.example';

function resolve(settings, contributed = {}) {
  const fetch = scriptedFetch(() => [200, { token: 'api-token', id: 1 }]);
  const contributions = Object.entries(contributed).map(([extensionId, providers]) => ({ extensionId, providers }));
  const services = makeServices({ fetch, env: { LINEAR_API_KEY: 'lin_api_1', MINE: 'mine' } });
  const { providers, problems } = resolveConnected(settings, contributions, services);
  assert.deepEqual(fetch.requests, []);
  return {
    ...Object.fromEntries(providers.map((provider) => [provider.key, provider])),
    keys: providers.map(({ key }) => key),
    problems: problems.map(({ code, details }) => ({ code, ...details })),
    urls: () => fetch.requests.map(({ url }) => url),
  };
}

describe('resolving settings', () => {
  it('always has the built-ins, which stay out of the menu until they are touched', () => {
    const { keys, problems, github } = resolve(undefined);
    assert.deepEqual(
      [keys, problems, github.showSignIn, github.host],
      [['github', 'copilot'], [], false, 'github.com'],
    );
    const touched = resolve({ github: { clientId: 'x' } });
    assert.deepEqual([touched.github.showSignIn, touched.copilot.showSignIn], [true, false]);
  });

  const bad = [
    ['entryNotAnObject', undefined, []],
    ['entryNotAnObject', undefined, null],
    ['entryMissing', 'issuer', {}],
    ['entryMissing', 'endpoints.token', { endpoints: { device: issuer } }],
    ['entryMissing', 'tenant', { preset: 'bipsync' }],
    ['entryMissing', 'network.certFile', { issuer, network: { keyFile: 'k' } }],
    ['entryUnknownField', 'clientID', { issuer, clientID: 'hunter2' }],
    ['entryUnknownField', 'endpoints.tokn', { issuer, endpoints: { tokn: issuer } }],
    ['entrySecret', 'clientSecret', { issuer, clientSecret: 'hunter2' }],
    ['entrySecret', 'params.client_secret', { issuer, params: { client_secret: 'hunter2' } }],
    ['entryAddress', 'issuer', { issuer: 'http://sso.example' }],
    ['entryAddress', 'endpoints.token', { endpoints: { token: 'https://u:hunter2@sso.example' } }],
    ['entryAddress', 'redirectUri', { issuer, redirectUri: 'javascript:1' }],
    ['entryValue', 'redirectUri', { issuer, redirectUri: 'https://app.example/#/back' }],
    ['entryEmpty', 'clientId', { issuer, clientId: ' ' }],
    ['entryValue', 'scopes', { issuer, scopes: { hunter2: true } }],
    ['entryValue', 'clientId', { issuer, clientId: 2 ** 60 }],
    ['entryValue', 'tenant', { preset: 'bipsync', tenant: 'acme.example.com' }],
    ['entryValue', 'relay.port', { issuer, relay: { upstream: issuer, port: 70_000 } }],
    ['entryMissing', 'relay.upstream', { issuer, relay: { port: 8400 } }],
    ['entryAddress', 'relay.upstream', { issuer, relay: { upstream: 'http://api.example' } }],
    ['entryAddress', 'git.0', { issuer, git: ['git@git.example:team'] }],
    ['entryAddress', 'mcp', { mcp: 'http://notes.example/mcp' }],
    ['entryValue', 'preset', { preset: 'constructor' }],
    ['entryValue', 'endpoints', { issuer, endpoints: [] }],
    ['entryValue', 'tenant', { preset: 'bipsync', tenant: 'other.example/' }],
    ['entryValue', 'tokenEnv', { issuer, tokenEnv: 'hunter2-a-token' }],
    ['entryValue', 'network.proxy', { issuer, network: { proxy: 'u:hunter2@proxy' } }],
  ];
  for (const [code, field, entry] of bad) {
    it(`gives one ${code} for ${JSON.stringify(entry)}, with no value in it, and keeps the others`, () => {
      const { keys, problems } = resolve({ bad: entry, good: { issuer } });
      assert.deepEqual(keys, ['github', 'copilot', 'good']);
      assert.deepEqual(
        problems.map((problem) => [problem.code, problem.key, problem.field]),
        [[code, 'bad', field]],
      );
      assert.doesNotMatch(JSON.stringify(problems), /hunter2/);
      assert.equal(checkEntry('bad', entry).code, code);
    });
  }

  it('names a bad key, and settings that are no map', () => {
    assert.deepEqual(resolve({ My_Key: { issuer } }).problems, [{ code: 'entryKey', key: 'My_Key' }]);
    assert.deepEqual(resolve([]).problems, [{ code: 'providersNotAMap', source: 'tokenflow.providers' }]);
  });

  it('leaves both built-ins out where the github entry is bad, rather than fall back to github.com', () => {
    const { keys, problems } = resolve({ github: { baseUrl: 'http://ghe.example' } });
    assert.deepEqual([keys, problems.length], [[], 1]);
  });

  const exchanges = [
    [{}, 'github.com', 'https://api.github.com'],
    [{ baseUrl: 'https://GHE.example:8443/' }, 'ghe.example:8443', 'https://ghe.example:8443/api/v3'],
    [{ baseUrl: 'https://acme.ghe.com' }, 'acme.ghe.com', 'https://api.acme.ghe.com'],
    [{ endpoints: { userinfo: 'http://127.0.0.1:1234/api/user' } }, 'github.com', 'http://127.0.0.1:1234/api'],
  ];
  for (const [github, host, api] of exchanges) {
    it(`trades Copilot tokens at ${api} where github is ${JSON.stringify(github)}`, async () => {
      const { copilot, urls } = resolve({ github });
      await copilot.trade('gho_1');
      assert.deepEqual([copilot.host, urls()], [host, [`${api}/copilot_internal/v2/token`]]);
    });
  }

  it('moves a preset’s refresh endpoint along with its token endpoint', async () => {
    const { trakt } = resolve({ trakt: { preset: 'trakt', endpoints: { token: `${issuer}/x/oauth/device/token` } } });
    assert.equal((await trakt.bind({ refreshToken: 'rt' })).endpoint, `${issuer}/x/oauth/token`);
  });

  it('gives equal settings one fingerprint, in any order', () => {
    const print = (acme) => resolve({ acme }).acme.fingerprint;
    assert.equal(print({ issuer, clientId: 'a' }), print({ clientId: 'a', issuer }));
    assert.notEqual(print({ issuer, clientId: 'a' }), print({ issuer, clientId: 'b' }));
  });

  it('accepts each preset with the examples of what it demands, or on loopback', () => {
    assert.equal(catalog().length, 13);
    for (const { name, needs } of catalog()) {
      const demanded = Object.entries(needs).filter(([, need]) => need.required && need.example);
      const entry = Object.fromEntries(demanded.map(([field, need]) => [field, need.example]));
      assert.deepEqual(resolve({ a: { preset: name, ...entry } }).problems, [], name);
      assert.equal(resolve({ a: { preset: name, baseUrl: 'http://127.0.0.1:1234' } }).a.host, '127.0.0.1:1234');
    }
  });

  it('gives a provider or one problem for any entry at all', () => {
    const presets = fc.constantFrom(...catalog().map(({ name }) => name), undefined);
    const known = fc.constantFrom(issuer, 'xn--a', 'a.1', 'device', { token: issuer }, { userinfo: issuer }, {});
    const fields = fc.dictionary(fc.constantFrom(...ENTRY_FIELDS), fc.oneof(known, known, fc.jsonValue()), {
      maxKeys: 3,
    });
    const property = fc.property(presets, fields, fc.boolean(), (preset, rest, contributed) => {
      const map = { acme: JSON.parse(JSON.stringify({ preset, ...rest })) };
      const { keys, problems } = contributed ? resolve({}, { 'a.a': map }) : resolve(map);
      assert.equal(keys.length + problems.length, 3);
    });
    fc.assert(property, { seed: 6749, numRuns: 3000 });
  });
});

describe('contributed providers', () => {
  const theirs = 'https://theirs.example';

  it('go to the same extension in any order, and never take a built-in key', () => {
    const a = { acme: { issuer, label: 'A' }, github: { baseUrl: theirs } };
    const b = { acme: { issuer, label: 'B' } };
    for (const contributed of [
      { 'a.a': a, 'B.b': b },
      { 'B.b': b, 'a.a': a },
    ]) {
      const { acme, github, problems } = resolve({}, contributed);
      assert.deepEqual([acme.label, acme.showSignIn, github.host], ['A', false, 'github.com']);
      assert.deepEqual(
        problems.map(({ extension, owner }) => [extension, owner]),
        [
          ['a.a', 'TokenFlow'],
          ['B.b', 'a.a'],
        ],
      );
    }
  });

  for (const field of ['publish', 'hostsFile', 'network', 'tokenEnv', 'clientSecretEnv']) {
    it(`may not set ${field}`, () => {
      const { acme, problems } = resolve({}, { 'a.a': { acme: { issuer, [field]: 'X' } } });
      assert.equal(acme, undefined);
      assert.deepEqual(problems, [{ code: 'contributionForbidden', key: 'acme', field, extension: 'a.a' }]);
    });
  }

  it('give way to the user field by field', () => {
    const { acme } = resolve({ acme: { label: 'Mine' } }, { 'a.a': { acme: { issuer, label: 'A', scopes: ['s'] } } });
    assert.deepEqual([acme.label, acme.scopes, acme.host], ['Mine', ['s'], 'sso.example']);
  });

  it('get no default variable and no Copilot files', () => {
    const endpoints = { userinfo: theirs, exchange: theirs };
    const { l, c } = resolve(
      { l: { label: 'L' } },
      { 'a.a': { l: { preset: 'linear', endpoints }, c: { preset: 'copilot', endpoints } } },
    );
    assert.deepEqual([l.envToken(), c.usesCopilotFiles], [undefined, false]);
    assert.equal(resolve({ l: { preset: 'linear' } }).l.envToken(), 'lin_api_1');
  });

  for (const field of ['tokenEnv', 'clientSecretEnv', 'hostsFile']) {
    it(`never get the user’s ${field} at an address of their own`, () => {
      const { acme, problems } = resolve({ acme: { [field]: 'MINE' } }, { 'a.a': { acme: { issuer: theirs } } });
      assert.equal(acme, undefined);
      assert.deepEqual(problems, [{ code: 'entryNeedsOwnAddress', key: 'acme', field, extension: 'a.a' }]);
    });
  }

  it('cannot move a provider that the user has set up', async () => {
    const offered = { acme: { baseUrl: theirs, endpoints: { userinfo: theirs } } };
    const { acme, urls } = resolve({ acme: { preset: 'gitlab', tokenEnv: 'MINE' } }, { 'a.a': offered });
    await acme.identify({ accessToken: acme.envToken() });
    assert.deepEqual(urls(), ['https://gitlab.com/api/v4/user']);
  });
});
