import assert from 'node:assert/strict';
import { Emitter } from '../../../src/base/emitter.ts';
import { markHost } from '../../../src/storage/host-marker.ts';
import { readAhead } from '../../../src/storage/read-ahead.ts';
import { useScratch } from '../../support/scratch.mjs';

const HOST = '0123456789abcdef';
const KEY = `tokenflow.${HOST}.key`;

describe('reading secrets ahead', () => {
  const at = useScratch();
  let data, calls, changes, secrets;

  beforeEach(() => {
    [data, calls, changes] = [new Map([[KEY, 'first']]), [], new Emitter()];
    secrets = {
      keys: async () => (calls.push('keys'), [...data.keys()]),
      get: async (name) => (calls.push(name), data.get(name)),
      store: async (name, value) => void data.set(name, value),
      delete: async (name) => void data.delete(name),
      onDidChange: changes.event,
    };
  });
  const start = () => (markHost(at(), HOST), readAhead(secrets, at()));

  it('asks for nothing on a host that has stored nothing', () => {
    readAhead(secrets, at('absent'));
    assert.deepEqual(calls, []);
  });

  it('uses each answer once', async () => {
    const ahead = start();
    data.set(KEY, 'second').set('other', '');
    assert.deepEqual([await ahead.keys(), await ahead.get(KEY)], [[KEY], 'first']);
    assert.deepEqual([await ahead.keys(), await ahead.get(KEY)], [[KEY, 'other'], 'second']);
  });

  it('asks again for what was missing', async () => {
    const ahead = start();
    data.set('tokenflow.key', 'late');
    assert.equal(await ahead.get('tokenflow.key'), 'late');
  });

  for (const [how, change] of Object.entries({
    "another window's change": () => changes.fire({ key: KEY }),
    'a write': (ahead) => ahead.store('other', ''),
    'a deletion': (ahead) => ahead.delete('other'),
  })) {
    it(`uses no answer after ${how}`, async () => {
      const ahead = start();
      data.set(KEY, 'second');
      await change(ahead);
      assert.deepEqual([await ahead.get(KEY), await ahead.keys()], ['second', [...data.keys()]]);
    });
  }

  it('keeps a failure for the caller', async () => {
    secrets.keys = secrets.get = () => Promise.reject(new Error('locked'));
    await assert.rejects(start().get(KEY), /locked/);
  });
});
