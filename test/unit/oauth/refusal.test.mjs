import assert from 'node:assert/strict';
import { redact } from '../../../src/oauth/redact.ts';
import { readRefreshReply } from '../../../src/oauth/refresh.ts';
import { tokenRefusal } from '../../../src/oauth/refusal.ts';
import { cleanToken } from '../../../src/oauth/static-token.ts';
import { reply } from './replies.mjs';

const portal = '<html><head><title>Hotel Wi-Fi</title></head><body>invalid_grant</body></html>';

describe('a refused refresh', () => {
  const verdicts = {
    grantDead: [
      [400, { error: 'invalid_grant' }],
      [401, { error: 'invalid_grant' }],
      [403, { error: 'INVALID_GRANT', error_description: 'Unknown or invalid refresh token.' }],
      [200, { error: 'bad_refresh_token' }],
      [200, 'error=bad_refresh_token&error_description=x'],
      [400, 'invalid_grant'],
      [400, { error: 'invalid_grant: Token has been expired or revoked.' }],
      [401, { error: { code: 'refresh_token_reused', message: 'Sign in again.' } }],
      [400, { error: { type: 'invalid_grant' } }],
      [400, { errors: [{ errorType: 'x', code: 'invalid_grant' }] }],
      [400, { __type: 'InvalidGrantException' }],
      [400, { status: 400, message: 'Invalid refresh token' }],
      [400, { error: 'invalid_request', error_description: 'The refresh token is invalid.' }],
      [401, { error: 'could not get refresh token: not found' }],
      [400, { errors: [{ resource: 'RefreshToken', field: 'refresh_token', code: 'invalid' }] }],
      [400, { error: 'invalid_request', error_description: 'Invalid "refresh_token" in request.' }],
      [400, { errors: ['invalid_grant - the grant has ended'] }],
      [401, { error: { type: 'invalid_request_error', code: 'token_invalidated' } }],
      [400, { message: 'Token expired' }],
      // Forgejo, Atlassian, Dex, Hydra, Zitadel, Slack, Cognito and Zoom.
      [400, { error: 'unauthorized_client', error_description: 'token was already used' }],
      [403, { error: 'unauthorized_client', error_description: 'refresh_token is invalid' }],
      [400, { error: 'invalid_request', error_description: 'Refresh token has already been claimed by another client.' }],
      [401, { error: 'token_inactive', error_description: 'Token is inactive.' }],
      [400, { error: 'invalid_request', error_description: 'Errors.User.RefreshToken.Invalid' }],
      [200, { ok: false, error: 'invalid_refresh_token' }],
      [400, { __type: 'NotAuthorizedException', message: 'Refresh Token has been revoked' }],
      [400, { error: 'invalid_request', reason: 'Invalid Token!' }],
      [400, { error: 'invalid_request', error_description: 'A required parameter is wrong. The token has been used.' }],
    ],
    invalidClient: [
      [401, { error: 'invalid_client', error_description: 'invalid refresh token client' }],
      [400, { error: 'unauthorized_client' }],
      [200, { error: 'incorrect_client_credentials' }],
      [400, { error: 'invalid_request', error_description: 'client_secret is missing.' }],
    ],
    serverFailed: [
      [500, { error: 'invalid_grant' }],
      [502, portal],
      [503, ''],
      [400, { error: 'temporarily_unavailable' }],
      [200, { error: 'server_error' }],
    ],
    rateLimited: [
      [429, { error: 'invalid_grant' }],
      [403, { message: 'API rate limit exceeded' }],
    ],
    foreignReply: [
      [200, portal],
      [400, portal],
      [401, portal],
      [511, portal],
      [200, ''],
      [401, ''],
      [401, { message: 'Unauthorized' }],
      [403, { message: 'Forbidden' }],
      [401, { error: 'token_expired', message: 'Your VPN gateway session has expired' }],
      [200, '{"access_token":"half'],
      [401, 'Login required'],
      [200, 'Login required'],
      [403, { message: 'Token expired' }],
    ],
    requestRefused: [
      [401, { error: 'unauthorized' }],
      [401, { error: 'invalid_token' }],
      [401, { error: 'invalid_token', error_description: 'The access token expired' }],
      [400, ''],
      [403, { error: 'access_denied', error_description: 'Blocked by policy' }],
      [400, { error: 'invalid_request', error_description: 'Missing or invalid parameter: refresh_token' }],
      [400, { error: 'unsupported_grant_type', error_description: 'Invalid grant_type refresh_token' }],
      [401, { error: 'could not get refresh token: timeout' }],
      [400, { error: 'Failed to refresh token: unknown error' }],
    ],
    badReply: [[200, { token_type: 'bearer' }]],
  };
  for (const [code, cases] of Object.entries(verdicts)) {
    const retryable = ['serverFailed', 'rateLimited', 'foreignReply'].includes(code);
    for (const [status, body] of cases) {
      it(`is ${code} for ${status} ${JSON.stringify(body).slice(0, 90)}`, () => {
        assert.throws(() => readRefreshReply(reply(status, body), {}), { code, retryable });
      });
    }
  }

  for (const [refused, cases] of [
    [true, [[400, ''], [401, ''], [401, 'Unauthorized'], [403, { error: 'access_denied' }], [200, { error: 'no' }]]],
    [true, [[500, { error: 'invalid_grant' }], [401, { error: 'invalid_client' }], [400, { error: 'invalid_scope' }]]],
    [false, [[400, portal], [401, portal], [403, { error: 'Forbidden' }], [404, ''], [200, {}], [408, { error: 'x' }]]],
    [false, [[500, { error: 'Internal Server Error' }], [502, { error: 'no_upstream' }], [429, { error: 'x' }]]],
    [false, [[400, { error: 'server_error' }], [400, { error: 'slow_down' }]]],
  ]) {
    for (const [status, body] of cases) {
      it(`is ${refused ? '' : 'not '}the server's own no for ${status} ${JSON.stringify(body).slice(0, 60)}`, () => {
        assert.throws(() => readRefreshReply(reply(status, body), {}), { refused });
      });
    }
  }

  it('says what answered in the place of the provider', () => {
    const details = { host: 'sso.example', reason: 'HTTP 200 HTML: Hotel Wi-Fi' };
    assert.throws(() => readRefreshReply(reply(200, portal), {}), { details });
  });

  for (const [body, reason] of [
    [{ message: 'Not Found', status: '404' }, 'HTTP 404: Not Found'],
    [{ message: '404 Not Found', title: 'Not Found' }, 'HTTP 404: Not Found'],
    ['404: Not Found', 'HTTP 404: Not Found'],
    ['<title>404 - Not Found</title>', 'HTTP 404 HTML: Not Found'],
    [{ status: '404' }, 'HTTP 404'],
    [{ message: '4041 is no tenant' }, 'HTTP 404: 4041 is no tenant'],
  ]) {
    it(`names the status once for ${JSON.stringify(body)}`, () => {
      assert.throws(() => readRefreshReply(reply(404, body), {}), { details: { host: 'sso.example', reason } });
    });
  }

  it('never quotes JSON that was cut short', () => {
    const details = { host: 'sso.example', reason: 'HTTP 200' };
    assert.throws(() => readRefreshReply(reply(200, '{"access_token":"half'), {}), { details });
  });

  it('passes on how long to stay away', () => {
    assert.throws(() => readRefreshReply(reply(503, '', { 'retry-after': '7' }), {}), { retryAfterMs: 7000 });
  });
});

describe('a refused access token', () => {
  const cases = [
    ['tokenRejected', 401, { message: 'Bad credentials' }],
    ['tokenRejected', 401, '', { 'www-authenticate': 'Bearer realm="x"' }],
    ['tokenRejected', 400, '', { 'www-authenticate': 'Bearer error="invalid_token"' }],
    ['tokenRejected', 401, '', { 'www-authenticate': 'Basic realm="a, b", Bearer realm="x"' }],
    ['tokenRejected', 401, { status: 401, message: 'invalid access token' }],
    ['tokenRejected', 401, 'unauthorized: token expired'],
    ['tokenDoubted', 401, { message: 'Unauthorized' }],
    ['tokenDoubted', 401, { message: 'Missing Authentication Token' }],
    ['tokenDoubted', 401, 'Unauthorized'],
    ['tokenDoubted', 401, ''],
    ['foreignReply', 401, '', { 'www-authenticate': 'Basic realm="OAuth token service"' }],
    ['foreignReply', 401, '', { 'www-authenticate': 'Negotiate' }],
    ['foreignReply', 401, { message: 'Proxy login needed' }],
    ['foreignReply', 401, portal],
    ['foreignReply', 403, { message: 'Forbidden' }],
    ['rateLimited', 403, {}, { 'x-ratelimit-remaining': '0' }],
    ['serverFailed', 500, { error: 'invalid_token' }],
  ];
  for (const [code, ...answer] of cases) {
    it(`is ${code} for ${JSON.stringify(answer).slice(0, 90)}`, () => {
      assert.equal(tokenRefusal(reply(...answer), 'sub').code, code);
    });
  }
});

describe('server text in an error', () => {
  const secret = 'rt+Zq8/Lm4xT9 vB2kW7pYd=';

  it('loses a secret that comes back whole, encoded, in part or split by an invisible mark', () => {
    for (const echo of [secret, encodeURIComponent(secret), secret.slice(0, 12), secret.replace('Lm', 'L\u200bm')]) {
      assert.equal(redact(`bad ${echo} here`, [secret]), 'bad *** here');
    }
  });

  it('keeps an error code that shares its words with a secret', () => {
    assert.equal(redact('bad_refresh_token', ['my_refresh_token_1']), 'bad_refresh_token');
  });

  it('is one short line with no control characters', () => {
    assert.equal(redact('a\r\n\u001b\u202eb', []), 'a b');
    assert.equal(redact('x '.repeat(9000), []).length, 301);
  });
});

describe('a pasted token', () => {
  for (const pasted of [' ghp_abc\r\n', 'ghp_\n abc', '"ghp_abc"', 'Bearer ghp_abc', '\ufeffghp\u200b_abc\u00a0']) {
    it(`is cleaned of what copying added to ${JSON.stringify(pasted)}`, () =>
      assert.equal(cleanToken(pasted), 'ghp_abc'));
  }

  it('is refused, and not echoed, where it cannot go into a header', () => {
    for (const pasted of ['', ' ', 'ghp_ä', 'ghp_…', 'a\0b']) {
      assert.throws(() => cleanToken(pasted), { code: 'tokenMalformed', details: {} });
    }
  });
});
