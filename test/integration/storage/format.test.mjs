import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { clientStore } from '../../../src/sessions/stored-records.ts';
import { TestClock } from '../../support/window-clock.mjs';
import { Profile } from '../../support/window.mjs';

// What installed copies have stored. If a change breaks these tests, it needs a migration, not a new fixture.
const fixture = join(import.meta.dirname, '../../fixtures/storage-v1');
const hostsFixture = join(import.meta.dirname, '../../fixtures/storage-v1-hosts');
const readJson = (folder, name) => JSON.parse(readFileSync(join(folder, name), 'utf8'));
const asText = (all) => Object.fromEntries(Object.entries(all).map(([name, one]) => [name, JSON.stringify(one)]));
// This clock stops before a retry is due, so nothing in the background calls the fixtures' providers.
const stoppedClock = () => new TestClock({ running: false, now: Date.UTC(2026, 0, 1) });

describe('storage of format 1, from before hosts were told apart', () => {
  const secrets = readJson(fixture, 'secrets.json');
  const { 'tokenflow.key': key, ...records } = secrets;
  const clientId = 'editor';
  const settings = { acme: { issuer: 'https://sso.acme.example', clientId }, copilot: { clientId } };
  let profile;

  afterEach(() => profile.close());

  for (const [source, stored, sealed] of [
    ['both stores', secrets, true],
    ['the secrets alone', secrets, false],
    ['the sealed copy alone', { 'tokenflow.key': key }, true],
  ]) {
    it(`opens whole from ${source}`, async () => {
      profile = new Profile({ data: asText(stored), settings, clock: stoppedClock() });
      if (sealed) cpSync(join(fixture, 'sealed'), join(profile.folder, 'sealed'), { recursive: true });
      const { vault, sessions, lists, problems } = profile.start({ fetch: assert.fail });
      sessions.useLinked(() => true);
      await profile.clock.advance(2600);

      const expected = Object.entries(records).map(([name, { value }]) => [name.replace('tokenflow.', ''), value]);
      assert.deepEqual([new Map(vault.entries()), problems], [new Map(expected), []]);
      assert.deepEqual(
        ['acme', 'github', 'copilot'].map((name) => sessions.live(name).map(({ account }) => account.label)),
        [['alice'], ['bob', 'carol', 'dave'], ['bob', 'erin']],
      );
      assert.equal((await clientStore(vault).get('acme')).secret, 'sample-secret');
      assert.deepEqual(lists.get('sample'), ['one', 'two']);
      assert.equal(vault.isRemoved('session-00000000-0000-4000-8000-000000000008'), sealed);
      const left = [...profile.secrets.data].map(([name, text]) => [name, JSON.parse(text)]);
      assert.deepEqual(Object.fromEntries(left.filter(([name]) => name !== profile.secretName('host'))), secrets);
    });
  }
});

describe('storage of format 1, on two hosts', () => {
  const secrets = readJson(hostsFixture, 'secrets.json');
  const hosts = {
    heir: ['tokenflow.', 'session-00000000-0000-4000-8000-000000000002', []],
    other: ['tokenflow.6220de9fc7a01dc2.', 'session-00000000-0000-4000-8000-000000000001', ['early']],
  };
  const clients = {
    'the secrets': { data: asText(secrets), state: {} },
    "a browser's global state": { kind: 'browser', state: readJson(hostsFixture, 'state.json') },
  };
  let profile;

  afterEach(() => profile.close());

  for (const [host, [prefix, id, note]] of Object.entries(hosts)) {
    for (const [source, { state, ...options }] of Object.entries(clients)) {
      it(`gives the ${host} host its own records, from its folder and ${source}`, async () => {
        profile = new Profile({ ...options, clock: stoppedClock() });
        profile.state.data = state;
        cpSync(join(hostsFixture, host), profile.folder, { recursive: true });
        const { vault, lists, problems } = await profile.open({ fetch: assert.fail });
        assert.deepEqual([[...vault.entries()], problems], [[[id, secrets[prefix + id].value]], []]);
        assert.deepEqual(lists.get('sample'), note);
      });
    }
  }
});
