import assert from 'node:assert/strict';
import { cases } from '../../support/dialects/copilot.mjs';
import { failureWith, NOT_VERDICTS, rigged } from '../../support/dialects/rig.mjs';

const REFUSALS = {
  no_copilot_access: 'noSubscription',
  not_signed_up: 'noSubscription',
  subscription_ended: 'noSubscription',
  enterprise_managed_user_account: 'noSubscription',
  feature_flag_blocked: 'noSubscription',
  spammy_user: 'noSubscription',
  billing_locked: 'noSubscription',
  trade_restricted: 'noSubscription',
  trade_restricted_country: 'noSubscription',
  codespaces_demo_inactive: 'noSubscription',
  snippy_not_configured: 'noSubscription',
  expired_coupon: 'noSubscription',
  revoked_coupon: 'noSubscription',
  access_revoked: 'noSubscription',
  a_reason_not_known_yet: 'noSubscription',
  go_http_client: 'clientNotAllowed',
  programmatic_token_generation: 'clientNotAllowed',
  forbidden: 'clientNotAllowed',
  notFound: 'clientNotAllowed',
};

describe("conformance of Copilot's exchange", () => {
  const test = (name, body, row = cases['on github.com']) => it(name, rigged('copilot', row, body));
  const trade = (rig) => rig.provider.trade(rig.server.mint('alice'));
  const refused = (rig, refusal) => {
    rig.server.copilot.refusal = refusal;
    return trade(rig);
  };

  for (const [name, row] of Object.entries(cases)) {
    const body = async (rig) => {
      const tokens = await rig.provider.trade((await rig.signIn()).tokens.accessToken);
      const now = rig.clock.now();
      assert.deepEqual([tokens.accessToken], rig.server.copilot.issued);
      assert.deepEqual([tokens.refreshAt - now, tokens.expiresAt - now], [1_500_000, 1_800_000]);
    };
    test(`trades the token of a sign-in ${name}, and renews by refresh_in`, body, row);
  }

  for (const hours of [-5, 5]) {
    test(`keeps the lifetime when this machine's clock is ${hours} hours off`, async (rig) => {
      rig.server.copilot.skew = -hours * 3600;
      const { refreshAt, expiresAt } = await trade(rig);
      assert.equal(refreshAt - rig.clock.now(), 1_500_000);
      assert.ok(expiresAt > refreshAt && expiresAt <= rig.clock.now() + 1_800_000);
    });
  }

  test('knows a revoked GitHub token', async (rig) => {
    const token = rig.server.mint('alice');
    rig.server.revoke(token);
    await assert.rejects(rig.provider.trade(token), { code: 'tokenRejected' });
  });

  for (const [refusal, code] of Object.entries(REFUSALS)) {
    test(`reads ${refusal} as ${code}`, (rig) => assert.rejects(refused(rig, refusal), { code, retryable: false }));
  }

  test("passes on GitHub's own reason", async (rig) => {
    await assert.rejects(refused(rig, 'billing_locked'), /Copilot says billing_locked/);
  });

  test('tries again after a server_error', async (rig) => {
    await assert.rejects(refused(rig, 'server_error'), { retryable: true });
  });

  test('waits out both kinds of rate limit', async (rig) => {
    await assert.rejects(refused(rig, 'rateLimit'), { code: 'rateLimited', retryAfterMs: 600_000 });
    await assert.rejects(refused(rig, 'secondaryRateLimit'), { code: 'rateLimited', retryAfterMs: 60_000 });
  });

  test("takes no page from something in between for GitHub's refusal", async (rig) => {
    for (const [name, reply] of Object.entries(NOT_VERDICTS)) {
      const error = await failureWith(rig, reply, () => trade(rig));
      assert.equal(error.name, 'TokenFlowError', name);
      assert.ok(!['tokenRejected', 'noSubscription', 'clientNotAllowed'].includes(error.code), name);
    }
  });
});
