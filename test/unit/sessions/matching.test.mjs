import assert from 'node:assert/strict';
import { match, withheldScopes } from '../../../src/sessions/matching.ts';
import { sampleProvider, sampleSession } from './samples.mjs';

const words = (text) => text.split(' ').filter(Boolean);

describe('matching', () => {
  const provider = sampleProvider();
  const ids = (sessions, wanted) => match(provider, sessions, words(wanted)).map(({ id }) => id);
  const having = (...lists) => lists.map((list) => sampleSession({ id: list, scopes: words(list) }));

  for (const [behaviour, stored, wanted, expected] of [
    ['ignores the order of scopes', ['a b'], 'b a', ['a b']],
    ['ignores a repeated scope', ['a b', 'a'], 'a a', ['a']],
    ['prefers the exact set', ['a b c', 'a b', 'a b d'], 'a b', ['a b']],
    ['else takes the narrowest superset', ['a b c d', 'a b c', 'b'], 'a', ['a b c']],
    ['never joins two sessions', ['a', 'b'], 'a b', []],
    ['lets an empty list match any session', ['a b'], '', ['a b']],
    ['minds letter case', ['read'], 'Read', []],
    ['knows the scopes that the provider says are implied', ['user'], 'read:user', ['user']],
  ]) {
    it(behaviour, () => {
      assert.deepEqual(ids(having(...stored), wanted), expected);
      assert.deepEqual(ids(having(...stored).reverse(), wanted), expected);
    });
  }

  it('gives one session for each account', () => {
    const bob = sampleSession({ id: 'bob', scopes: ['a', 'b', 'c'], account: { id: '2', label: 'bob' } });
    assert.deepEqual(ids([...having('a', 'a b'), bob], 'a'), ['a', 'bob']);
  });

  it("puts the user's own sign-in before an equal token from a file", () => {
    const pair = [sampleSession({ id: 'file', origin: 'file' }), sampleSession({ id: 'own' })];
    assert.deepEqual([ids(pair, ''), ids(pair.toReversed(), '')], [['own'], ['own']]);
  });

  it('serves a scope that was granted unasked', () => {
    assert.deepEqual(ids([sampleSession({ scopes: ['a'], tokens: { scopes: ['a', 'b'] } })], 'b'), ['one']);
  });

  it('names a withheld scope, and starts no sign-in loop over it', () => {
    const session = sampleSession({ scopes: ['a', 'b', 'offline_access'], tokens: { scopes: ['a'] } });
    assert.deepEqual(withheldScopes(provider, session), ['b']);
    assert.deepEqual(ids([session], 'a b'), ['one']);
  });

  it('takes a reply that names no scopes as granting all', () => {
    assert.deepEqual(withheldScopes(provider, sampleSession({ scopes: ['a'] })), []);
  });
});
