import assert from 'node:assert/strict';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { makeServices, providerOf } from '../../unit/providers/rig.mjs';

describe('trying a client id', () => {
  let server;
  const check = async (fields) => {
    const services = makeServices({ env: { SECRET: server.clients.post.clientSecret, WRONG: 'wrong' } });
    const result = await providerOf(server.entry(fields), services).checkClient();
    return result.code ?? result;
  };

  beforeEach(async () => void (server = await startOAuthServer()));
  afterEach(() => {
    assert.deepEqual([server.grants(), server.requests('register')], [[], []]);
    return server.close();
  });

  for (const flow of [undefined, 'authorizationCode']) {
    it(`tells a right one from a wrong one, and a wrong secret, in the ${flow ?? 'device'} flow`, async () => {
      const { clientId } = server.clients.post;
      assert.equal(await check({ flow }), 'accepted');
      assert.equal(await check({ flow, clientId: 'editro' }), 'invalidClient');
      assert.equal(await check({ flow, clientId, clientSecretEnv: 'SECRET' }), 'accepted');
      assert.equal(await check({ flow, clientId, clientSecretEnv: 'WRONG' }), 'invalidClient');
    });
  }

  it('passes nothing where there is no id, or the server answers the same for any', async () => {
    assert.equal(await check({ clientId: undefined }), 'none');
    server.fault = ({ kind }) => kind === 'code' && { reply: { status: 400, body: { error: 'invalid_grant' } } };
    assert.equal(await check({ flow: 'authorizationCode', clientId: 'editro' }), 'unclear');
  });
});
