import assert from 'node:assert/strict';
import { carryOver } from '../../../src/oauth/refresh.ts';
import { readTokens } from '../../../src/oauth/token-reply.ts';
import { reply, SENT_AT } from './replies.mjs';

const clean = { access_token: 'at', refresh_token: 'rt', expires_in: 3600, scope: 'a b' };
const json = JSON.stringify(clean);

describe('the token reply reader', () => {
  const forms = {
    'a plain reply': clean,
    'numbers as text': { ...clean, expires_in: ' 3600 ' },
    'a lifetime with its unit': { ...clean, expires_in: '3600s' },
    'camel case': { accessToken: 'at', refreshToken: 'rt', expiresIn: 3600, scopes: ['a', 'b'] },
    'upper case and hyphens': { 'Access-Token': 'at', REFRESH_TOKEN: 'rt', Expires: 3600, Scope: 'a b' },
    'scopes between commas': { ...clean, scope: 'a, b,a' },
    'an envelope': { ok: true, data: clean },
    'two envelopes': { result: { authed_user: clean } },
    'an array of one': [clean],
    'an empty error beside the tokens': { ...clean, error: null, error_description: '' },
    'a token with its scheme and a line end': { ...clean, access_token: 'Bearer at\n' },
    'a field called just token': { token: 'at', refresh_token: 'rt', expires_in: 3600, scope: 'a b' },
    'a form': 'access_token=at&refresh_token=rt&expires_in=3600&scope=a+b\n',
    XML: '<OAuth><access_token>at</access_token><refresh_token>rt</refresh_token><expires_in>3600</expires_in>' +
      '<scope>a,b</scope></OAuth>',
    'a byte-order mark': `\ufeff${json}`,
    'UTF-16': Buffer.from(`\ufeff${json}`, 'utf16le'),
    'UTF-16 with the high byte first': Buffer.from(json, 'utf16le').swap16(),
    'JSON inside a JSON string': JSON.stringify(json),
    'a guard against script inclusion': `)]}'\n${json}`,
  };
  for (const [name, body] of Object.entries(forms)) {
    it(`reads ${name}`, () => {
      const { accessToken, refreshToken, scopes, expiresAt } = readTokens(reply(200, body));
      assert.deepEqual([accessToken, refreshToken, scopes, expiresAt], ['at', 'rt', ['a', 'b'], SENT_AT + 3_600_000]);
    });
  }

  for (const expires_in of [0, '0', -1, undefined, null, '', 'never', {}, true, 1e30]) {
    it(`takes a lifetime of ${JSON.stringify(expires_in)} as no expiry`, () => {
      assert.equal(readTokens(reply(200, { ...clean, expires_in })).expiresAt, undefined);
    });
  }

  const date = 'Tue, 01 Jan 2019 00:00:00 GMT';
  const inAnHour = Date.parse(date) + 3_600_000;
  const dates = [
    { expires_at: inAnHour / 1000 },
    { expires_at: inAnHour },
    { expires_on: String(inAnHour / 1000) },
    { expires_in: inAnHour / 1000 },
    { accessTokenExpiresAt: '2019-01-01T02:00:00+01:00' },
    { expiry: '2019-01-01 01:00:00' },
  ];
  for (const fields of dates) {
    it(`counts ${JSON.stringify(fields)} from the server's time, with our clock eleven years off`, () => {
      assert.equal(readTokens(reply(200, { access_token: 'at', ...fields }, { date })).expiresAt, SENT_AT + 3_600_000);
    });
  }

  it('gives five minutes to a token whose date seems past, so that no refresh loop starts', () => {
    assert.equal(readTokens(reply(200, { access_token: 'at', expires_at: inAnHour })).expiresAt, SENT_AT + 300_000);
  });

  it('takes the year 1 as no expiry', () => {
    assert.equal(readTokens(reply(200, { access_token: 'at', expiry: '0001-01-01T00:00:00Z' })).expiresAt, undefined);
  });

  it('keeps the tokens where side fields make no sense', () => {
    const tokens = readTokens(reply(200, { ...clean, scope: 7, id_token: {}, token_type: [], expires_in: 'soon' }));
    assert.deepEqual([tokens.accessToken, tokens.refreshToken, tokens.scopes], ['at', 'rt', undefined]);
  });

  it('finds no grant in an error, an echo or an empty token', () => {
    assert.equal(readTokens(reply(400, clean)), undefined);
    assert.equal(readTokens(reply(200, { status: 'pending', token: 'our-device-code' })), undefined);
    assert.equal(readTokens(reply(200, { error: { token: 'ours' } })), undefined);
    assert.equal(readTokens(reply(200, { access_token: '' })), undefined);
  });

  it('names the field of a token that cannot go into a header', () => {
    const details = { host: 'sso.example', field: 'access_token' };
    assert.throws(() => readTokens(reply(200, { access_token: 'a\r\nb' })), { code: 'badReply', details });
  });

  it('keeps what a refresh reply leaves out or blanks, but not the old expiry', () => {
    const old = readTokens(reply(200, { ...clean, id_token: 'id' }));
    const next = carryOver(old, readTokens(reply(200, { access_token: 'new', refresh_token: '', scope: '' })));
    assert.deepEqual(next, { ...old, accessToken: 'new', expiresAt: undefined, idTokenKept: true });
  });
});
