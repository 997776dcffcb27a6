import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { PRESET_NAMES } from '../../../src/providers/catalog.ts';
import { failureWith, NOT_VERDICTS, rigged } from '../../support/dialects/rig.mjs';
import { empty, html, json } from '../../support/dialects/server.mjs';

/*
 * Each preset has a file in test/support/dialects, with its server and a table `cases` of ways to set it up:
 *
 * start, server    starts the scripted server, with these options
 * entry, scopes    the settings beyond `preset` and `clientId`, and the scopes to ask for
 * flow             absent for the device flow, `code`, or `paste` for a code flow with no listener
 * hasClient        `false` where the provider knows no client ids
 * asks, sends      the questions that a sign-in puts, and extra parameters of its first request
 * identity         who signed in; `checksTokens: false` where no endpoint can be asked about a token
 * idToken          whether the grant has one
 * lifetime         of an access token in seconds, if it expires
 * refresh          `rotates`, `keeps` (the refresh token) or `false`
 * revokes          whether sign-out ends the grant at the provider
 * headers          those of an API request, where they are not just `Bearer`
 * validateEveryMs  where the provider demands regular checks
 * staticToken      how the provider's personal tokens look, if it has any
 * otherDeadGrants, otherBadTokens, notVerdicts, finalPolls    more replies of these kinds
 */

const bearer = (token) => ({ authorization: `Bearer ${token}` });
const plainHeaders = (headers) => Object.fromEntries(new Headers(headers));
const who = (identity) => (typeof identity === 'object' ? { id: identity.id, label: identity.label } : identity);

function signInCases(test, row) {
  test('signs in, and learns who it is and how long the token lasts', async (rig) => {
    const { tokens, identity, origin, binding } = await rig.signIn();
    assert.ok(rig.ledger.accepts(tokens.accessToken));
    assert.deepEqual({ origin, identity: who(identity) }, { origin: 'signIn', identity: row.identity });
    assert.equal(tokens.expiresAt, row.lifetime && rig.clock.now() + row.lifetime * 1000);
    assert.equal(rig.ledger.isRefreshToken(tokens.refreshToken), Boolean(row.refresh));
    assert.ok(rig.provider.owns(binding));
    assert.deepEqual(rig.asked, row.asks ?? []);
    const { params } = rig.server.requests.find(({ path }) => !path.includes('.well-known'));
    for (const [name, value] of Object.entries(row.sends ?? {})) assert.equal(params[name], value);
  });

  test('signs in when no scopes are asked for', async (rig) => {
    assert.ok(rig.ledger.accepts((await rig.signIn({ scopes: [] })).tokens.accessToken));
  });

  if (row.scopes.length > 0) {
    test('finds the scopes that it asked for in the grant, however they are spelled there', async (rig) => {
      const granted = (await rig.signIn()).tokens.scopes ?? row.scopes;
      const missing = [...row.scopes, 'another'].filter((scope) => !rig.provider.covers(granted, scope));
      assert.deepEqual(missing, ['another']);
    });
  }

  if (row.hasClient !== false) {
    test('asks once for a client id that the settings lack', async (rig) => {
      rig.configure({ clientId: undefined });
      await rig.signIn();
      await rig.signIn();
      assert.deepEqual(rig.asked.filter((question) => question === 'clientId'), ['clientId']);
    });
  }

  if (row.idToken) {
    test('believes an ID token only if it is from this issuer and for this client', async (rig) => {
      const believed = async (claims) => {
        rig.ledger.forgedClaims = { sub: 'other', preferred_username: 'Other', ...claims };
        return (await rig.signIn()).identity.id === 'other';
      };
      assert.equal(await believed({}), true);
      assert.equal(await believed({ iss: 'https://elsewhere.example/t/v2.0', tid: 't' }), false);
      assert.equal(await believed({ aud: 'another-client' }), false);
    });
  }

  test('gives the headers for an API request', async (rig) => {
    const { accessToken } = (await rig.signIn()).tokens;
    const expected = (row.headers ?? bearer)(accessToken, rig.server.clientId);
    assert.deepEqual(plainHeaders(rig.provider.headers(accessToken)), expected);
    assert.equal(rig.provider.validateEveryMs, row.validateEveryMs);
  });
}

function deviceFlowCases(test, row) {
  const refusals = (rig) => rig.server.requests.flatMap(({ refusal }) => refusal ?? []);

  test('shows the code and an https page, and polls while the user decides', async (rig) => {
    await rig.signIn({ atPoll: { 4: () => rig.ledger.approve() } });
    const [{ userCode, verificationUri, openUri, expiresInMs }] = rig.shown;
    assert.deepEqual([userCode, expiresInMs], [rig.ledger.device().userCode, rig.ledger.codeLifetime * 1000]);
    assert.match(verificationUri, /^https:/);
    assert.ok(openUri.startsWith(verificationUri));
    assert.deepEqual(refusals(rig), ['pending', 'pending', 'pending']);
  });

  test('slows down for good when told to', async (rig) => {
    await rig.signIn({ atPoll: { 1: () => rig.ledger.slowDown(), 4: () => rig.ledger.approve() } });
    assert.deepEqual(refusals(rig), ['slowDown', 'pending', 'pending']);
  });

  test("polls on through a gateway's errors", async (rig) => {
    const atPoll = { 1: () => html(502, 'Bad Gateway'), 2: () => empty(503), 3: () => rig.ledger.approve() };
    assert.ok(rig.ledger.accepts((await rig.signIn({ atPoll })).tokens.accessToken));
  });

  test('ends when the user denies the request', async (rig) => {
    await assert.rejects(rig.signIn({ atPoll: { 2: () => rig.ledger.deny() } }), { code: 'accessDenied' });
  });

  test('ends when the server calls the code expired', async (rig) => {
    await assert.rejects(rig.signIn({ atPoll: { 2: () => rig.ledger.expire() } }), { code: 'codeExpired' });
    assert.deepEqual(refusals(rig), ['pending', 'expired']);
  });

  test('ends when the code runs out unused, and starts no new one by itself', async (rig) => {
    await assert.rejects(rig.signIn({ atPoll: {} }), { code: 'codeExpired' });
    assert.equal(rig.shown.length, 1);
  });

  test('ends at once on an error that waiting cannot mend', async (rig) => {
    for (const reply of row.finalPolls ?? [json(400, { error: 'policy_violation' })]) {
      const atPoll = { 1: () => reply, 2: () => rig.ledger.approve() };
      await assert.rejects(rig.signIn({ atPoll }), { name: 'TokenFlowError', retryable: false });
    }
  });

  test('ends when the user cancels', async (rig) => {
    await assert.rejects(rig.signIn({ atPoll: { 2: (cancel) => cancel.abort() } }), { code: 'cancelled' });
  });

  if (row.hasClient !== false) {
    test('names a wrong client id, and shows no code', async (rig) => {
      rig.configure({ clientId: 'another-client' });
      await assert.rejects(rig.signIn(), { code: 'invalidClient' });
      assert.deepEqual(rig.shown, []);
    });
  }
}

function codeFlowCases(test, row) {
  test(row.flow === 'paste' ? 'takes the final address by pasting' : 'listens on loopback', async (rig) => {
    await rig.signIn();
    assert.equal(rig.shown[0].listening, row.flow === 'code');
  });

  test('ends when the user denies the request', async (rig) => {
    rig.ledger.consent = false;
    await assert.rejects(rig.signIn(), { code: 'accessDenied' });
  });

  test('names a client that the token endpoint refuses', async (rig) => {
    const afterConsent = () => (rig.ledger.clientId = 'another-client');
    await assert.rejects(rig.signIn({ afterConsent }), { code: 'invalidClient' });
  });
}

async function assertNoVerdict(rig, verdict, action) {
  const mistaken = [];
  for (const [name, reply] of Object.entries({ ...NOT_VERDICTS, ...rig.row.notVerdicts })) {
    const error = await failureWith(rig, reply, action);
    if (error.name !== 'TokenFlowError' || error.code === verdict) mistaken.push(`${name}: ${error.message}`);
  }
  assert.deepEqual(mistaken, []);
}

function refreshCases(test, row) {
  test(`refreshes again and again, and ${row.refresh} the refresh token`, async (rig) => {
    const { binding, tokens: first } = await rig.signIn();
    let tokens = first;
    for (let round = 0; round < 3; round++) {
      rig.clock.pass(row.lifetime * 1000);
      const next = await rig.provider.refresh({ binding, tokens });
      assert.ok(rig.ledger.accepts(next.accessToken));
      assert.equal(next.expiresAt, rig.clock.now() + row.lifetime * 1000);
      assert.equal(next.refreshToken === tokens.refreshToken, row.refresh === 'keeps');
      tokens = next;
    }
  });

  test('knows a dead grant', async (rig) => {
    const grant = await rig.signIn();
    for (const reply of row.otherDeadGrants ?? []) {
      assert.equal((await failureWith(rig, reply, () => rig.provider.refresh(grant))).code, 'grantDead');
    }
    rig.ledger.revoke(grant.tokens.refreshToken);
    await assert.rejects(rig.provider.refresh(grant), { code: 'grantDead' });
  });

  test('takes no other answer to a refresh for a dead grant, and recovers', async (rig) => {
    const grant = await rig.signIn();
    await assertNoVerdict(rig, 'grantDead', () => rig.provider.refresh(grant));
    assert.ok(rig.ledger.accepts((await rig.provider.refresh(grant)).accessToken));
  });

  if (row.hasClient !== false) {
    test('tells a refused client from a dead grant', async (rig) => {
      const grant = await rig.signIn();
      rig.ledger.clientId = 'another-client';
      await assert.rejects(rig.provider.refresh(grant), { code: 'invalidClient' });
    });
  }
}

function tokenCheckCases(test, row) {
  test('asks the provider whose token it is, and knows a revoked one', async (rig) => {
    const bare = { ...(await rig.signIn()).tokens, idToken: undefined };
    assert.equal((await rig.provider.identify(bare)).id, row.identity.id);
    for (const reply of row.otherBadTokens ?? []) {
      assert.equal((await failureWith(rig, reply, () => rig.provider.identify(bare))).code, 'tokenRejected');
    }
    rig.ledger.revoke(bare.accessToken);
    await assert.rejects(rig.provider.identify(bare), { code: 'tokenRejected' });
  });

  test('takes no other answer to that question for a revoked token', async (rig) => {
    const bare = { ...(await rig.signIn()).tokens, idToken: undefined };
    await assertNoVerdict(rig, 'tokenRejected', () => rig.provider.identify(bare));
  });
}

function signOutCases(test, row) {
  test(row.revokes ? 'ends the grant at sign-out' : 'sends nothing at sign-out', async (rig) => {
    const grant = await rig.signIn();
    const before = rig.server.requests.length;
    assert.equal(await rig.provider.revoke(grant), row.revokes);
    assert.equal(rig.ledger.accepts(grant.tokens.accessToken), !row.revokes);
    assert.equal(rig.server.requests.length > before, row.revokes);
  });

  if (!row.revokes) return;

  test('has nothing to retry when the grant is gone already', async (rig) => {
    const grant = await rig.signIn();
    rig.ledger.revoke(grant.tokens.accessToken);
    assert.notEqual((await rig.provider.revoke(grant).catch((error) => error)).retryable, true);
  });

  test('reports a revocation that a gateway swallowed as worth a retry', async (rig) => {
    const grant = await rig.signIn();
    assert.equal((await failureWith(rig, html(502, 'Bad Gateway'), () => rig.provider.revoke(grant))).retryable, true);
  });
}

function staticTokenCases(test, row) {
  const { env, headers = bearer, ...kind } = row.staticToken;

  test('takes a pasted token with no client id, cleans it and checks it', async (rig) => {
    rig.configure({ clientId: undefined, flow: 'token' });
    const token = rig.ledger.mint('alice', kind);
    const { tokens, identity, origin } = await rig.signIn({ answers: { token: ` ${token}\r\n` } });
    assert.deepEqual([tokens.accessToken, tokens.expiresAt, tokens.refreshToken], [token, undefined, undefined]);
    assert.deepEqual([origin, who(identity), rig.asked], ['token', row.identity, ['token']]);
    assert.deepEqual(plainHeaders(rig.provider.headers(token)), headers(token));
  });

  test(`takes a token from ${env ?? 'tokenEnv'}`, async (rig) => {
    const token = rig.ledger.mint('alice', kind);
    rig.env[env ?? 'ACME_TOKEN'] = `${token}\n`;
    rig.configure({ clientId: undefined, flow: 'token', tokenEnv: env ? undefined : 'ACME_TOKEN' });
    const { tokens, origin } = await rig.signIn();
    assert.deepEqual([tokens.accessToken, origin, rig.asked], [token, 'env', []]);
  });

  test('refuses a pasted token that the provider does not know', async (rig) => {
    const answers = { token: `${kind.prefix}unknown` };
    await assert.rejects(rig.signIn({ flow: 'token', answers }), { code: 'tokenRejected' });
  });
}

function conformance(preset, row) {
  const test = (name, body) => it(name, rigged(preset, row, body));
  signInCases(test, row);
  (row.flow ? codeFlowCases : deviceFlowCases)(test, row);
  if (row.refresh) refreshCases(test, row);
  if (row.checksTokens !== false) tokenCheckCases(test, row);
  signOutCases(test, row);
  if (row.staticToken) staticTokenCases(test, row);
}

const tables = {};
for (const preset of PRESET_NAMES) {
  const file = new URL(`../../support/dialects/${preset}.mjs`, import.meta.url);
  tables[preset] = Object.entries((existsSync(file) && (await import(file)).cases) || {});
}

describe('conformance', () => {
  it('has a table of cases for every preset', () => {
    assert.deepEqual(PRESET_NAMES.filter((preset) => tables[preset].length === 0), []);
  });

  for (const [preset, rows] of Object.entries(tables)) {
    for (const [name, row] of rows) describe(`${preset} ${name}`, () => conformance(preset, row));
  }
});
