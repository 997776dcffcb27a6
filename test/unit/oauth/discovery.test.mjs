import assert from 'node:assert/strict';
import { makeServices, providerOf, scriptedFetch } from '../providers/rig.mjs';

const issuer = 'https://sso.example/realm';
const document = { issuer, token_endpoint: `${issuer}/token`, device_authorization_endpoint: `${issuer}/device` };

function probe(answer, entry = {}) {
  return providerOf({ issuer, ...entry }, makeServices({ fetch: scriptedFetch(answer) })).probe();
}

describe('discovery', () => {
  const places = [
    'https://sso.example/realm/.well-known/openid-configuration',
    'https://sso.example/.well-known/oauth-authorization-server/realm',
    'https://sso.example/realm/.well-known/oauth-authorization-server',
  ];
  for (const place of places) {
    it(`finds the document at ${place}, where every other path serves a page`, async () => {
      const { endpoints, flows } = await probe(({ url }) => [200, url === place ? document : '<html>']);
      assert.deepEqual(endpoints, { device: `${issuer}/device`, token: `${issuer}/token` });
      assert.deepEqual(flows, ['device', 'token']);
    });
  }

  for (const typed of [`${issuer}/`, 'https://SSO.example:443/realm', places[0]]) {
    it(`takes ${typed} for the issuer`, async () => {
      const found = await probe(({ url }) => (url === places[0] ? [200, document] : [404, '']), { issuer: typed });
      assert.equal(found.endpoints.token, document.token_endpoint);
    });
  }

  it('refuses the document of another issuer', async () => {
    const details = { document: places[0], expected: issuer, actual: 'https://sso.example/other' };
    await assert.rejects(
      probe(() => [200, { ...document, issuer: details.actual }]),
      { code: 'documentOfOtherIssuer', details },
    );
  });

  it('refuses a plain http endpoint, unless settings replace it', async () => {
    const answer = () => [200, { ...document, token_endpoint: 'http://sso.example/token' }];
    const details = { field: 'token', origin: 'http://sso.example' };
    await assert.rejects(probe(answer), { code: 'insecureAddress', details });
    const { endpoints } = await probe(answer, { endpoints: { token: 'https://sso.example/t' } });
    assert.equal(endpoints.token, 'https://sso.example/t');
  });

  it('tells a missing document from a server in trouble', async () => {
    await assert.rejects(
      probe(() => [404, '']),
      { code: 'discoveryFailed', details: { issuer, reason: 'HTTP 404' } },
    );
    await assert.rejects(
      probe(() => [503, '']),
      { code: 'serverFailed' },
    );
  });

  it('measures how far the clock is off', async () => {
    const date = new Date(Date.now() - 3_600_000).toUTCString();
    assert.equal(Math.round((await probe(() => [200, document, { date }])).clockSkewMs / 600_000), 6);
  });
});
