import assert from 'node:assert/strict';
import fc from 'fast-check';
import * as v from 'valibot';
import { isTokenFlowError } from '../../../src/base/error.ts';
import { isSecureAddress } from '../../../src/http/address.ts';
import { readDeviceCode } from '../../../src/oauth/device-code.ts';
import { readRefreshReply } from '../../../src/oauth/refresh.ts';
import { TokensSchema } from '../../../src/oauth/tokens.ts';
import { readUserinfo } from '../../../src/providers/connection/userinfo.ts';
import { reply } from './replies.mjs';

const SECRET = 'Sx9Kq2Lm8Zt4Vb7Nw1';
const names = fc.constantFrom(
  'access_token',
  'accessToken',
  'token',
  'refresh_token',
  'expires_in',
  'expires_at',
  'scope',
  'interval',
  'error',
  'errors',
  'error_description',
  'message',
  'data',
  'user',
  'sub',
  'name',
  'verification_uri_complete',
  '__proto__',
);
const leaves = fc.oneof(
  fc.jsonValue({ maxDepth: 1 }),
  fc.string({ unit: 'binary' }),
  fc.constantFrom(
    'at',
    'invalid_grant',
    `bad ${SECRET}!`,
    '3600',
    1e308,
    1e-9,
    2e9,
    '2031-01-01',
    'javascript:x',
    '//[',
  ),
);
const { record } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, leaves, leaves, tie('record'), fc.array(tie('value'), { maxLength: 2 })),
  record: fc.dictionary(names, tie('value'), { maxKeys: 6 }),
}));
const usable = {
  access_token: 'at',
  sub: 's',
  device_code: 'dc',
  user_code: 'UC',
  verification_uri: 'https://a.example',
};
const bodies = fc.oneof(
  record.map((fields) => JSON.stringify(fields)),
  record.map((fields) => JSON.stringify({ ...usable, ...fields })),
  fc.tuple(record, fc.nat(60)).map(([fields, length]) => JSON.stringify(fields).slice(0, length)),
  fc.dictionary(names, fc.string()).map((fields) => new URLSearchParams(fields).toString()),
  fc.uint8Array(),
);
const statuses = fc.constantFrom(200, 200, 200, 204, 302, 400, 401, 403, 404, 429, 500);

function fuzz(read, check) {
  const seen = { values: 0, errors: 0 };
  const property = fc.property(statuses, bodies, (status, body) => {
    let value;
    try {
      value = read(reply(status, body, {}, [SECRET]));
    } catch (error) {
      assert.ok(isTokenFlowError(error), error);
      assert.ok(!error.message.includes(SECRET));
      if (error.code === 'grantDead') assert.ok(status < 429);
      return void seen.errors++;
    }
    seen.values++;
    check(value);
  });
  fc.assert(property, { seed: 8628, numRuns: 1500 });
  assert.ok(seen.values > 50 && seen.errors > 50, JSON.stringify(seen));
}

describe('any reply at all', () => {
  it('gives tokens that can be stored, or a coded error', () => {
    fuzz(
      (answer) => readRefreshReply(answer, {}),
      (tokens) => {
        v.parse(TokensSchema, JSON.parse(JSON.stringify(tokens)));
        assert.match(tokens.accessToken, /^[ -~]+$/);
        assert.ok(tokens.expiresAt === undefined || tokens.expiresAt > tokens.issuedAt);
      },
    );
  });

  it('gives a device code with a safe page and sane times, or a coded error', () => {
    fuzz(
      (answer) => readDeviceCode(answer, {}),
      (code) => {
        assert.ok(isSecureAddress(code.openUri) && isSecureAddress(code.verificationUri));
        assert.ok(code.intervalMs >= 1000 && code.expiresInMs >= 1000 && Number.isFinite(code.expiresInMs));
      },
    );
  });

  it('gives an account with a printable label, or a coded error', () => {
    fuzz(readUserinfo, ({ id, label }) => {
      assert.notEqual(id, '');
      assert.match(label, /^\P{Cc}+$/u);
    });
  });
});
