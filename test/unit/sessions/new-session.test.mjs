import assert from 'node:assert/strict';
import { admit, placeFor } from '../../../src/sessions/new-session.ts';
import { NOW, sampleProvider, sampleSession } from './samples.mjs';

describe('admission', () => {
  const stored = sampleSession({ scopes: ['a', 'b'] });
  const arrival = (fields) => ({ ...stored, identity: stored.account, account: undefined, ...fields });
  const place = (fields, siblings = [stored]) => placeFor(sampleProvider(), arrival(fields), siblings);

  it('puts a second sign-in to the same account and scopes in place of the first', () => {
    assert.equal(place({ scopes: ['b', 'a', 'a'] }).id, stored.id);
  });

  it('keeps other scopes, other accounts, linked tokens and other servers apart', () => {
    assert.notEqual(place({ scopes: ['a'] }).id, stored.id);
    assert.notEqual(place({ identity: { id: '2', label: 'bob' }, replaces: stored.id }).id, stored.id);
    assert.notEqual(place({ origin: 'file' }).id, stored.id);
    assert.notEqual(place({}, [{ ...stored, binding: { endpoint: 'elsewhere' } }]).id, stored.id);
  });

  it("keeps an account's label when the provider renames it", () => {
    assert.deepEqual(place({ identity: { id: '1', label: 'alicia' }, scopes: [] }).account, stored.account);
  });

  it('never gives two accounts one label', () => {
    const second = sampleSession({ id: 'two', account: { id: '2', label: 'alice (2)' } });
    assert.equal(place({ identity: { id: '3', label: 'alice' } }, [stored, second]).account.label, 'alice (3)');
  });

  it('keeps tokens whose owner could not be looked up, and lets them replace nobody', () => {
    const first = { ...stored, ...place({ identity: 'unknown' }, []) };
    const second = place({ identity: 'unknown' }, [first]);
    assert.notEqual(second.id, first.id);
    assert.deepEqual([first.account.label, second.account.label], ['Acme', 'Acme (2)']);
  });

  it('has one account where the provider cannot tell accounts apart', () => {
    const first = { ...stored, ...place({ identity: 'anonymous' }, []) };
    assert.equal(place({ identity: 'anonymous' }, [first]).id, first.id);
  });

  it('makes an ended session whole again, as a newer generation', () => {
    const ended = { ...stored, generation: 7, rejected: true, ended: { code: 'grantDead', details: {} } };
    const session = admit({ ...place({}), provider: 'acme' }, arrival(), undefined, ended, NOW);
    assert.deepEqual([session.generation, session.ended, session.rejected], [8, undefined, undefined]);
  });
});
