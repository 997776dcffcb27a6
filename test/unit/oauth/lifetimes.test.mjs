import assert from 'node:assert/strict';
import { readAccount } from '../../../src/oauth/claims.ts';
import { Fields } from '../../../src/oauth/fields.ts';
import { carryOver } from '../../../src/oauth/refresh.ts';
import { readTokens } from '../../../src/oauth/token-reply.ts';
import { jwt } from '../../support/dialects/ledger.mjs';
import { reply } from './replies.mjs';

// The server's clock, which is years away from this machine's.
const THEN = 1_500_000_000;
const date = new Date(THEN * 1000).toUTCString();

function secondsUntil(field, body, headers) {
  const tokens = readTokens(reply(200, { access_token: 'a', refresh_token: 'r', ...body }, headers));
  return tokens[field] === undefined ? undefined : (tokens[field] - tokens.issuedAt) / 1000;
}

describe("a token's lifetime", () => {
  const lasting = (seconds) => jwt({ iat: THEN, exp: THEN + seconds });
  const cases = {
    'comes from a JWT where the reply has none': ['expiresAt', 1800, { access_token: lasting(1800) }],
    'comes from a JWT where the reply says 0': ['expiresAt', 1800, { access_token: lasting(1800), expires_in: 0 }],
    'comes from a JWT that ends before the reply says': [
      'expiresAt',
      60,
      { access_token: lasting(60), expires_in: 900 },
    ],
    'comes from the reply where the JWT lasts longer': [
      'expiresAt',
      60,
      { access_token: lasting(900), expires_in: 60 },
    ],
    "counts from the server's time for a JWT with no iat": [
      'expiresAt',
      90,
      { access_token: jwt({ exp: THEN + 90 }) },
      { date },
    ],
    "counts from the server's time for a JWT that is dated back": [
      'expiresAt',
      90,
      { access_token: jwt({ iat: THEN - 300, exp: THEN + 90 }) },
      { date },
    ],
    'is unknown for an opaque token': ['expiresAt', undefined, { expires_in: 0 }],
    'of an ID token is its own': ['idExpiresAt', 300, { id_token: lasting(300), expires_in: 3600 }],
    "of a refresh token is read under Keycloak's name": ['refreshExpiresAt', 1800, { refresh_expires_in: 1800 }],
    "of a refresh token is read under GitHub's name": ['refreshExpiresAt', 1800, { refresh_token_expires_in: '1800' }],
    'of a refresh token is read from a date': [
      'refreshExpiresAt',
      70,
      { refresh_token_expires_at: THEN + 70 },
      { date },
    ],
    'of a refresh token is read from its JWT': ['refreshExpiresAt', 600, { refresh_token: lasting(600) }],
    'of an offline refresh token has no end': ['refreshExpiresAt', undefined, { refresh_expires_in: 0 }],
    'of a refresh token starts just after its nbf': [
      'refreshValidFrom',
      241,
      { refresh_token: jwt({ iat: THEN, nbf: THEN + 240 }) },
    ],
    'of a refresh token starts at once where only our clock says otherwise': [
      'refreshValidFrom',
      undefined,
      { refresh_token: jwt({ nbf: 4e9 }) },
    ],
  };
  for (const [name, [field, seconds, body, headers]] of Object.entries(cases)) {
    it(name, () => assert.equal(secondsUntil(field, body, headers), seconds));
  }

  it('of a refresh token is let go once a refresh no longer moves its end', () => {
    const old = { accessToken: 'a', issuedAt: 0, refreshExpiresAt: 600_000 };
    const endAfter = (refreshExpiresAt) => carryOver(old, { issuedAt: 540_000, refreshExpiresAt }).refreshExpiresAt;
    assert.deepEqual([endAfter(1_140_000), endAfter(600_500)], [1_140_000, undefined]);
  });
});

describe("an account's name", () => {
  for (const sub of [
    '1',
    '108204268033311374519',
    'auth0|5f7c8ec7',
    'xKqPzLmWbTnRsVdA',
    '3f2b9c1e-8a4d-4e6f-9b1a-7c5d2e8f0a3b',
  ]) {
    it(`is not the id ${sub}`, () => assert.equal(readAccount(new Fields({ sub })).unnamed, true));
  }

  for (const sub of ['alice', 'Alice.Smith', 'alice@example.com']) {
    it(`may be the id ${sub}`, () => assert.deepEqual(readAccount(new Fields({ sub })), { id: sub, label: sub }));
  }

  it('is the email address where the user name only repeats a random id', () => {
    assert.equal(
      readAccount(new Fields({ sub: '3f2b9c1e', username: '3f2b9c1e', email: 'a@b.example' })).label,
      'a@b.example',
    );
  });
});
