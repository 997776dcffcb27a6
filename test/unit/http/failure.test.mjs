import assert from 'node:assert/strict';
import { isSecureAddress } from '../../../src/http/address.ts';
import { nameFailure } from '../../../src/http/failure.ts';
import { retryAfterMs } from '../../../src/http/transport.ts';

const coded = (code) => Object.assign(new Error('https://host/secret-path'), { code });
const failed = (cause) => new TypeError('fetch failed', { cause });

describe('a failed request', () => {
  const cases = [
    ['hostNotFound', coded('ENOTFOUND')],
    ['hostNotFound', coded('EAI_AGAIN')],
    ['hostNotFound', new Error('net::ERR_NAME_NOT_RESOLVED')],
    ['certificateUntrusted', new Error('net::ERR_CERT_AUTHORITY_INVALID')],
    ['certificateUntrusted', coded('CERT_SIGNATURE_FAILURE')],
    ['connectionRefused', new AggregateError([coded('ECONNREFUSED'), coded('ECONNREFUSED')])],
    ['clientCertificateRefused', coded('ERR_SSL_TLSV13_ALERT_CERTIFICATE_REQUIRED')],
    ['connectionFailed', coded('ENETUNREACH')],
    ['connectionFailed', undefined],
  ];
  for (const [code, cause] of cases) {
    it(`is ${code} for ${cause?.code ?? cause}`, () => {
      const error = nameFailure(failed(cause), new URL('https://host'), undefined);
      assert.deepEqual([error.code, error.retryable], [code, true]);
      assert.doesNotMatch(error.message, /secret-path/);
    });
  }
});

describe('Retry-After', () => {
  const date = 'Tue, 01 Jan 2019 00:00:00 GMT';
  const cases = [
    [{ 'retry-after': '120' }, 120_000],
    [{ 'retry-after': 'Tue, 01 Jan 2019 00:00:30 GMT', date }, 30_000],
    [{ 'retry-after': '999999999' }, 3_600_000],
    [{ 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': String(Date.parse(date) / 1000 + 9), date }, 9000],
    [{ 'retry-after': '-5' }, undefined],
    [{ 'retry-after': 'soon' }, undefined],
    [{}, undefined],
  ];
  for (const [headers, expected] of cases) {
    it(`is ${expected} for ${JSON.stringify(headers)}`, () => {
      assert.equal(retryAfterMs({ headers: new Headers(headers), sentAt: Date.UTC(2030, 0, 1) }), expected);
    });
  }
});

describe('a secure address', () => {
  it('is https, or http on loopback', () => {
    const good = ['https://a.example', 'http://localhost:1', 'http://127.0.0.1', 'http://[::1]:2/x'];
    assert.deepEqual(good.filter(isSecureAddress), good);
  });

  it('is nothing that only looks like one', () => {
    const bad = [
      'http://a.example',
      'http://127.0.0.1.a.example',
      'http://localhost@a.example',
      'https://u:p@a.example',
    ];
    assert.deepEqual([...bad, 'ftp://localhost', 'a.example', ''].filter(isSecureAddress), []);
  });
});
