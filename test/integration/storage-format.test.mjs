import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { clientStore } from '../../src/sessions/storage/notes.ts';
import { TestClock } from '../support/window-clock.mjs';
import { Profile } from '../support/window.mjs';

// What installed copies have stored. If a change breaks these tests, it needs a migration, not a new fixture.
const fixture = join(import.meta.dirname, '../fixtures/storage-v1');

describe('storage of format 1', () => {
  const secrets = JSON.parse(readFileSync(join(fixture, 'secrets.json'), 'utf8'));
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
      const data = Object.fromEntries(Object.entries(stored).map(([name, value]) => [name, JSON.stringify(value)]));
      // This clock stops before a retry is due, so nothing in the background calls the fixture's providers.
      profile = new Profile({ data, settings, clock: new TestClock({ running: false, now: Date.UTC(2026, 0, 1) }) });
      if (sealed) cpSync(join(fixture, 'sealed'), join(profile.folder, 'sealed'), { recursive: true });
      const { vault, store, sessions, problems } = profile.start({ fetch: assert.fail });
      await profile.clock.advance(2600);

      const expected = Object.entries(records).map(([name, { value }]) => [name.replace('tokenflow.', ''), value]);
      assert.deepEqual([new Map(vault.entries()), problems], [new Map(expected), []]);
      assert.deepEqual(
        ['acme', 'github', 'copilot'].map((name) => store.live(name).map(({ account }) => account.label)),
        [['alice'], ['bob', 'carol', 'dave'], ['bob', 'erin']],
      );
      assert.equal((await clientStore(vault).get('acme')).secret, 'sample-secret');
      assert.deepEqual(sessions.notes.get('sample'), ['one', 'two']);
      assert.equal(vault.isRemoved('session-00000000-0000-4000-8000-000000000008'), sealed);
      const left = [...profile.secrets.data].map(([name, text]) => [name, JSON.parse(text)]);
      assert.deepEqual(Object.fromEntries(left.filter(([name]) => name !== profile.secretName('host'))), secrets);
    });
  }
});
