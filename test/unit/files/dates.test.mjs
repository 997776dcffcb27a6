import assert from 'node:assert/strict';
import fc from 'fast-check';
import { readExpiry } from '../../../src/files/dates.ts';

const MOMENT = Date.UTC(2030, 0, 31, 14, 30);
const LOCAL = new Date(2030, 0, 31, 14, 30).getTime();

describe('reading an expiry', () => {
  for (const [spelling, expected] of [
    ['2030-01-31T14:30:00Z', MOMENT],
    [' 2030-01-31t14:30z ', MOMENT],
    ['2030-01-31 16:30:00+02:00', MOMENT],
    ['2030-01-31T09:00:00-0530', MOMENT],
    ['2030-01-31T14:30:00.123456789Z', MOMENT + 123],
    ['2030-01-31 15:30:00 +0100 CET m=+3600.01', MOMENT],
    ['2030-01-31 14:30:00 UTC', MOMENT],
    ['20300131T143000Z', MOMENT],
    ['Thu, 31 Jan 2030 14:30:00 GMT', MOMENT],
    ['Thu Jan 31 2030 15:30:00 GMT+0100 (Central European Standard Time)', MOMENT],
    [`/Date(${MOMENT})/`, MOMENT],
    [MOMENT / 1000, MOMENT],
    [MOMENT / 1000 + 0.25, MOMENT + 250],
    [String(MOMENT / 1000), MOMENT],
    [MOMENT, MOMENT],
    [MOMENT * 1e3, MOMENT],
    [MOMENT * 1e6, MOMENT],
    ['2030-01-31T14:30:00', LOCAL],
    ['January 31, 2030 2:30 PM', LOCAL],
    ['31.01.2030 14:30', LOCAL],
    ['1/31/2030 2:30:00 PM', LOCAL],
    ['2030-01-31', new Date(2030, 0, 31).getTime()],
    ['0001-01-01T00:00:00Z', 'never'],
    [0, 'never'],
  ]) {
    it(`understands ${JSON.stringify(spelling)}`, () => assert.equal(readExpiry(spelling), expected));
  }

  for (const unclear of [
    '01/02/2030',
    '2030-02-30',
    '2030-01-01 25:00',
    '2030-01-31 14:30 CST',
    '31/1/30',
    3600,
    -1,
    'soon',
    true,
  ]) {
    it(`does not guess at ${JSON.stringify(unclear)}`, () => assert.equal(readExpiry(unclear), undefined));
  }

  it('reads back each moment that JavaScript spells', () => {
    const seconds = fc.integer({ min: 1e9, max: 1e10 });
    const spell = fc.constantFrom('toISOString', 'toUTCString', 'toString', 'getTime');
    const readsBack = (second, method) => readExpiry(new Date(second * 1000)[method]()) === second * 1000;
    fc.assert(fc.property(seconds, spell, readsBack), { seed: 2, numRuns: 1000 });
  });
});
