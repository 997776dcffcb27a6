import assert from 'node:assert/strict';
import { cases as bipsync } from '../../support/dialects/bipsync.mjs';
import { cases as copilot } from '../../support/dialects/copilot.mjs';
import { cases as github } from '../../support/dialects/github.mjs';
import { cases as gitlab } from '../../support/dialects/gitlab.mjs';
import { cases as google } from '../../support/dialects/google.mjs';
import { cases as hyper } from '../../support/dialects/hyper.mjs';
import { cases as okta } from '../../support/dialects/okta.mjs';
import { rigged } from '../../support/dialects/rig.mjs';
import { html, json } from '../../support/dialects/server.mjs';

const TABLES = { bipsync, copilot, github, gitlab, google, hyper, okta };

/** Runs on the first row of the preset's table. */
const test = (preset, name, body) => it(`${preset} ${name}`, rigged(preset, Object.values(TABLES[preset])[0], body));

describe('conformance in what only one provider does', () => {
  test('github', 'says that the device flow is switched off', async (rig) => {
    rig.ledger.deviceFlow = false;
    await assert.rejects(rig.signIn(), { code: 'deviceFlowUnavailable' });
  });

  test('github', 'knows both spellings of expiry', async (rig) => {
    const atPoll = { 1: () => json(200, { error: 'token_expired' }), 2: () => rig.ledger.approve() };
    await assert.rejects(rig.signIn({ atPoll }), { code: 'codeExpired' });
  });

  test('github', "learns a personal token's scopes, where it has any, and never revokes it", async (rig) => {
    rig.configure({ flow: 'token', clientSecretEnv: 'SECRET' });
    const paste = (facts) => rig.signIn({ answers: { token: rig.ledger.mint('alice', facts) } });
    const classic = await paste({ scopes: ['gist', 'repo'] });
    assert.deepEqual(classic.tokens.scopes, ['gist', 'repo']);
    assert.equal((await paste({ fineGrained: true })).tokens.scopes, undefined);
    assert.equal(await rig.provider.revoke(classic), false);
    assert.ok(rig.ledger.accepts(classic.tokens.accessToken));
  });

  test('github', 'lets a wide scope serve a narrow one, and not the other way round', ({ provider }) => {
    for (const [wide, narrow] of [['user', 'user:email'], ['repo', 'public_repo'], ['admin:org', 'read:org']]) {
      assert.deepEqual([provider.covers([wide], narrow), provider.covers([narrow], wide)], [true, false], wide);
    }
  });

  test('github', 'keeps the tokens when the account cannot be looked up', async (rig) => {
    rig.server.intercept(({ path }) => path === '/user' && html(502, 'Bad Gateway'));
    const { tokens, identity } = await rig.signIn();
    assert.deepEqual([rig.ledger.accepts(tokens.accessToken), identity], [true, 'unknown']);
  });

  test('copilot', 'works against a baseUrl on loopback', async (rig) => {
    rig.configure({ baseUrl: rig.server.url });
    const { accessToken } = await rig.provider.trade((await rig.signIn()).tokens.accessToken);
    assert.deepEqual(rig.server.copilot.issued, [accessToken]);
    assert.ok(rig.server.requests.every(({ direct }) => direct));
  });

  test('hyper', 'works against a baseUrl on loopback', async (rig) => {
    rig.configure({ baseUrl: rig.server.url });
    assert.equal((await rig.provider.identify(await rig.provider.refresh(await rig.signIn()))).id, 'user-1001');
    assert.ok(rig.server.requests.every(({ direct }) => direct));
  });

  test('hyper', 'does not lose an approval when the first exchange fails on the way', async (rig) => {
    const atPoll = { 1: () => rig.ledger.approve(), 2: () => html(502, 'Bad Gateway') };
    assert.ok(rig.ledger.accepts((await rig.signIn({ atPoll })).tokens.accessToken));
    assert.deepEqual(rig.server.requests.slice(-2).map(({ status }) => status), [502, 200]);
  });

  test('hyper', 'knows a family that reuse has ended', async (rig) => {
    const grant = await rig.signIn();
    const tokens = await rig.provider.refresh(grant);
    await assert.rejects(rig.provider.refresh(grant), { code: 'grantDead' });
    await assert.rejects(rig.provider.refresh({ ...grant, tokens }), { code: 'grantDead' });
  });

  test('google', 'turns to the code flow for a scope that devices may not have', async (rig) => {
    const { tokens } = await rig.signIn({ scopes: ['https://mail.google.com/'] });
    assert.equal(rig.ledger.grantOf(tokens.accessToken).flow, 'code');
    assert.deepEqual(rig.asked, ['clientSecret']);
  });

  test('gitlab', 'turns to the code flow on a version with no device flow', async (rig) => {
    rig.server.intercept(({ path }) => path === '/oauth/authorize_device' && html(404, 'Page Not Found'));
    assert.equal(rig.ledger.grantOf((await rig.signIn()).tokens.accessToken).flow, 'code');
  });

  test('gitlab', 'takes a token that may not read its user for a good one', async (rig) => {
    const { tokens, identity } = await rig.signIn({ scopes: ['read_repository'] });
    assert.deepEqual([identity, await rig.provider.identify(tokens)], ['anonymous', undefined]);
  });

  test('okta', 'takes a token without openid for a good one', async (rig) => {
    const { tokens, identity } = await rig.signIn({ scopes: ['orders:read'] });
    assert.deepEqual([identity, await rig.provider.identify(tokens)], ['anonymous', undefined]);
  });

  test('bipsync', 'leaves 2 s between polls even if the server names less', async (rig) => {
    const start = { ...rig.ledger.startDevice({}), verification_uri: 'https://acme.bipsync.com/oauth/device' };
    rig.server.intercept(({ path }) => path.endsWith('/device') && json(200, { ...start, interval: 1 }));
    await rig.signIn();
    const [, first, second] = rig.server.requests;
    assert.equal(second.at - first.at, 2000);
  });
});
