import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { hastyClock, makeServices, providerOf, scriptedFetch, signIn } from '../providers/rig.mjs';

const endpoints = { device: 'https://sso.example/device', token: 'https://sso.example/token' };
const code = { device_code: 'device-code-0123456789', user_code: 'AB-CD', verification_uri: 'https://sso.example/go' };
const pending = [400, { error: 'authorization_pending' }];
const granted = [200, { access_token: 'at' }];

/** The last of the `polls` is repeated. An `Error` among them is a failure of the network. */
function run(start, polls, entry = {}, user = {}) {
  const clock = hastyClock();
  const times = [];
  const fetch = scriptedFetch((request) => {
    if (request.url === endpoints.device) {
      return typeof start === 'function' ? start(request) : [200, { ...code, expires_in: 900, ...start }];
    }
    const answer = polls[Math.min(times.push(clock.monotonic()), polls.length) - 1];
    if (answer instanceof Error) throw answer;
    return answer;
  });
  const services = makeServices({ clock, fetch });
  const done = signIn(providerOf({ clientId: 'editor', endpoints, ...entry }, services), user);
  return { done, fetch, services, gaps: () => times.map((time, index) => (time - (times[index - 1] ?? 0)) / 1000) };
}

describe('polling', () => {
  const schedules = {
    'waits 5 s where no interval is given': [{}, [pending], [5, 5]],
    'never waits under 1 s': [{ interval: 0 }, [pending], [1, 1]],
    'reads an interval given as text': [{ interval: '2' }, [pending], [2, 2]],
    'reads an interval in milliseconds': [{ interval: 2000 }, [pending], [2, 2]],
    'reads it so in a poll, too': [{ interval: 2000 }, [[400, { ...pending[1], interval: 2000 }]], [2, 2]],
    'adds 5 s for good on slow_down': [{ interval: 1 }, [[400, { error: 'slow_down' }], pending], [1, 6, 6]],
    'takes the longer interval of a slow_down': [
      {},
      [[200, { error: 'slow_down', interval: 20 }], pending],
      [5, 20, 20],
    ],
    'backs off over failures, and then recovers': [
      { interval: 1 },
      [new TypeError('fetch failed'), [502, '<html>'], [200, '<html>'], pending],
      [1, 2, 4, 8, 1],
    ],
    'backs off from a long interval, too': [{ interval: 40 }, [new TypeError('fetch failed'), pending], [40, 80, 40]],
    'honours Retry-After': [{ interval: 1 }, [[429, '', { 'retry-after': '45' }], pending], [1, 45, 1]],
  };
  for (const [name, [start, polls, expected]] of Object.entries(schedules)) {
    it(name, async () => {
      const { done, gaps } = run(start, [...polls, granted]);
      assert.equal((await done).tokens.accessToken, 'at');
      assert.deepEqual(gaps(), expected);
    });
  }

  for (const status of [404, 415, 422]) {
    it(`stops, with the reason, where every poll gets a ${status}`, async () => {
      const { done, gaps } = run({ interval: 1 }, [[status, { message: 'No' }]]);
      await assert.rejects(done, {
        code: 'foreignReply',
        details: { host: 'sso.example', reason: `HTTP ${status}: No` },
      });
      assert.ok(gaps().reduce((sum, gap) => sum + gap) < 60);
    });
  }

  const waits = [
    [200, { error: 'authorization_pending' }],
    [428, { error: 'authorization_pending', error_description: 'Precondition Required' }],
    [400, { message: 'authorization_pending' }],
    [400, { error: { code: 'AuthorizationPendingException' } }],
    [400, { error: 'invalid_grant', error_description: 'The authorization request is still pending' }],
    [400, { error: 'access_denied', error_description: 'authorization_pending' }],
    [200, { status: 'pending' }],
    [200, 'error=authorization_pending'],
    [202, ''],
  ];
  for (const answer of waits) {
    it(`goes on at the same pace after ${JSON.stringify(answer)}`, async () => {
      const { done, gaps } = run({ interval: 1 }, [answer, granted]);
      await done;
      assert.deepEqual(gaps(), [1, 1]);
    });
  }

  const fromMiddlemen = [
    [403, 'Access denied'],
    [403, { message: 'Access Denied' }],
    [403, { error: { code: '403', message: 'Forbidden' } }],
    [403, { errorCode: '15', description: 'This request was blocked by the security rules' }],
    [401, { error: 'Unauthorized' }],
    [401, 'Token expired'],
    [404, { status: 404, error: 'Not Found', path: '/token' }],
    [400, '400 Bad Request'],
    [400, ''],
  ];
  for (const answer of fromMiddlemen) {
    it(`backs off, and goes on, after ${JSON.stringify(answer)}`, async () => {
      const { done, gaps } = run({ interval: 1 }, [answer, granted]);
      await done;
      assert.deepEqual(gaps(), [1, 2]);
    });
  }

  for (const [message, expected] of [
    ['invalid device code', 'codeExpired'],
    ['missing scopes', 'requestRefused'],
  ]) {
    it(`ends with ${expected} where Twitch says "${message}"`, async () => {
      await assert.rejects(run({}, [[400, { status: 400, message }]], { preset: 'twitch' }).done, { code: expected });
    });
  }

  function afterSleep(polls) {
    const onCode = () => {
      const { clock } = flow.services;
      const { now } = clock;
      clock.now = () => now() + 3_600_000;
    };
    const flow = run({}, polls, {}, { onCode });
    return flow;
  }

  for (const answer of [new TypeError('fetch failed'), [400, { error: 'invalid_grant' }]]) {
    it(`knows after a sleep that the code has expired, on ${answer.message ?? 'a purged code'}`, async () => {
      const { done, gaps } = afterSleep([answer]);
      await assert.rejects(done, { code: 'codeExpired' });
      assert.equal(gaps().length, 1);
    });
  }

  it('believes a server that still waits over a clock that has jumped', async () => {
    assert.equal((await afterSleep([pending, granted]).done).tokens.accessToken, 'at');
  });

  const ends = [
    ['accessDenied', 403, { error: 'access_denied', error_description: 'Forbidden' }],
    ['codeExpired', 410, { status: 'expired' }],
    ['accessDenied', 400, { error: 'access_denied' }],
    ['accessDenied', 400, { error: 'authorization_declined' }],
    ['codeExpired', 400, { error: 'expired_token' }],
    ['codeExpired', 200, { error: 'token_expired' }],
    ['codeExpired', 400, { error: 'invalid_grant', error_description: 'Device code has expired' }],
    ['invalidClient', 401, { error: 'invalid_client' }],
    ['requestRefused', 400, { error: 'invalid_grant', error_description: 'Invalid or expired code' }],
    ['requestRefused', 200, { error: 'incorrect_device_code' }],
    ['badReply', 200, { token_type: 'bearer' }],
  ];
  for (const [expected, ...answer] of ends) {
    it(`ends with ${expected} on ${JSON.stringify(answer)}`, async () => {
      const { done, gaps } = run({}, [answer]);
      await assert.rejects(done, { code: expected });
      assert.equal(gaps().length, 1);
    });
  }

  it('stops when the code expires, though the server never says so', async () => {
    const { done, gaps } = run({ expires_in: 12 }, [pending]);
    await assert.rejects(done, { code: 'codeExpired' });
    assert.deepEqual(gaps(), [5, 5]);
  });

  it('sends no poll after a cancel', async () => {
    const { done, gaps } = run({}, [granted], {}, { onCode: (_prompt, abort) => abort.abort() });
    await assert.rejects(done, { code: 'cancelled' });
    assert.deepEqual(gaps(), []);
  });

  it('keeps an echoed device code out of the error and the log', async () => {
    const echo = { error: 'oops', error_description: `no ${code.device_code}` };
    const { done, services } = run({ interval: 1 }, [
      [500, echo],
      [400, echo],
    ]);
    await assert.rejects(done, { details: { host: 'sso.example', reason: 'oops: no ***' } });
    assert.match(services.lines.join(), /oops: no \*\*\*/);
  });
});

describe('the device request', () => {
  async function shown(start) {
    let prompt;
    await run(start, [granted], {}, { onCode: (given) => (prompt = given) }).done;
    return prompt;
  }

  it('shows the code and opens the complete address, and keeps the device code to itself', async () => {
    assert.deepEqual(await shown({ verification_uri_complete: 'https://sso.example/go?c=A%2BB' }), {
      userCode: 'AB-CD',
      verificationUri: 'https://sso.example/go',
      openUri: 'https://sso.example/go?c=A%2BB',
      expiresInMs: 900_000,
    });
  });

  it('completes a page that has no scheme or no host', async () => {
    assert.equal(
      (await shown({ verification_uri: null, verification_url: 'sso.example/a' })).openUri,
      'https://sso.example/a',
    );
    assert.equal((await shown({ verification_uri: '/b' })).openUri, 'https://sso.example/b');
  });

  for (const page of ['javascript:alert(1)', 'file:///etc/passwd', 'command:x', 'http://sso.example/go']) {
    it(`refuses the page ${page}`, async () => {
      await assert.rejects(shown({ verification_uri: page }), { code: 'insecureAddress' });
      assert.equal((await shown({ verification_uri_complete: page })).openUri, code.verification_uri);
    });
  }

  it('names a field that is missing', async () => {
    await assert.rejects(shown({ user_code: '' }), { details: { host: 'sso.example', field: 'user_code' } });
  });

  it('sends params, but never in place of what the protocol sends', async () => {
    const { done, fetch } = run({}, [granted], { scopes: ['a', 'b'], params: { audience: 'api', client_id: 'other' } });
    await done;
    assert.deepEqual(fetch.requests[0].params, { audience: 'api', client_id: 'editor', scope: 'a b' });
  });

  it('adds PKCE where the server asks for it', async () => {
    const refusal = [400, { error: 'invalid_request', error_description: 'Missing parameter: code_challenge_method' }];
    const { done, fetch } = run(({ params }) => (params.code_challenge ? [200, code] : refusal), [granted]);
    await done;
    const [, start, poll] = fetch.requests.map((request) => request.params);
    assert.equal(start.code_challenge, createHash('sha256').update(poll.code_verifier).digest('base64url'));
  });

  const refusals = [
    ['cancelled', 400, { error: 'unauthorized_client', error_description: 'Grant type not allowed for the client.' }],
    ['cancelled', 400, { error: 'device_flow_disabled' }],
    ['cancelled', 404, '<html>'],
    ['invalidClient', 403, { error: 'unauthorized_client', error_description: 'Unauthorized or unknown client' }],
    ['invalidClient', 401, { error: 'invalid_client' }],
    ['invalidScope', 400, { error: 'invalid_scope' }],
    ['serverFailed', 503, ''],
  ];
  for (const [expected, ...answer] of refusals) {
    const outcome = expected === 'cancelled' ? 'falls to the code flow' : `ends with ${expected}`;
    it(`${outcome} on ${JSON.stringify(answer)}`, async () => {
      const entry = { endpoints: { ...endpoints, authorize: 'https://sso.example/auth' } };
      const { done } = run(() => answer, [], entry, { onPage: (_prompt, abort) => abort.abort() });
      await assert.rejects(done, { code: expected });
    });
  }

  it('does not fall to the code flow where the entry names its flow', async () => {
    const entry = { flow: 'device', endpoints: { ...endpoints, authorize: 'https://sso.example/auth' } };
    await assert.rejects(run(() => [404, ''], [], entry).done, { code: 'deviceFlowUnavailable' });
  });
});
