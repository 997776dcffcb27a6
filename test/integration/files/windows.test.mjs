import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { writeExport } from '../../../src/files/export.ts';
import { putHostsEntry, removeHostsEntries } from '../../../src/files/hosts-file.ts';
import { writePrivateFile } from '../../../src/files/private-file.ts';
import { publishToken, unpublishToken } from '../../../src/files/published-file.ts';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { useScratch } from '../../support/scratch.mjs';
import { SharingProfile } from '../../support/sharing.mjs';
import { until } from '../../support/window.mjs';
import { actAsWindows } from '../../support/windows-files.mjs';

const text = (file) => (existsSync(file) ? readFileSync(file, 'utf8') : '');
const yes = () => true;

for (const platform of ['win32', 'linux']) {
  describe(`a file on a drive of Windows, seen from ${platform}`, () => {
    const at = useScratch();
    let disk;
    beforeEach(() => void (disk = actAsWindows(at(), { platform })));
    afterEach(() => disk.restore());

    const publish = (format) => (token) => publishToken(at('file'), format, { accessToken: token, issuedAt: 0 }, yes);
    const kinds = {
      tokenFile: [publish('tokenFile'), () => unpublishToken(at('file'), 'tokenFile', yes)],
      jsonFile: [publish('jsonFile'), () => unpublishToken(at('file'), 'jsonFile', yes)],
      'hosts.json': [
        (token) => putHostsEntry(at('file'), { host: 'a.example', user: 'me', token }, yes),
        () => removeHostsEntries(at('file'), yes),
      ],
      export: [(token) => writeExport(at('file'), 'tokenCache', { access_token: token })],
    };

    for (const [kind, [write, remove]] of Object.entries(kinds)) {
      it(`is written once for each token, and waits for a reader: ${kind}`, async () => {
        for (let count = 0; count < 3; count++) await write('first');
        assert.equal(disk.replaced.length, 1);
        const hold = disk.hold(/file$/, { times: 3 });
        await write('second');
        assert.deepEqual([hold.refusals, text(at('file')).includes('second'), readdirSync(at())], [3, true, ['file']]);
        if (!remove) return;
        disk.hold(/file$/, { times: 3 });
        await remove();
        assert.deepEqual(readdirSync(at()), []);
      });
    }

    it('is named, and stays whole, when the reader does not let go', async () => {
      await writePrivateFile(at('file'), 'first');
      disk.hold(/file$/);
      const details = { file: at('file'), reason: platform === 'win32' ? 'EPERM' : 'EACCES' };
      await assert.rejects(writePrivateFile(at('file'), 'second'), { code: 'fileInUse', details, retryable: true });
      assert.deepEqual([text(at('file')), readdirSync(at())], ['first', ['file']]);
    });

    it('leaves no copy of the token where a scanner has the new file open', async () => {
      const hold = disk.hold(/file\.\d+$/, { times: 3 });
      await writePrivateFile(at('file'), 'first');
      assert.deepEqual([hold.refusals, text(at('file')), readdirSync(at())], [3, 'first', ['file']]);
    });

    it('keeps what the other program writes in the meantime', async () => {
      const [write] = kinds['hosts.json'];
      await write('first');
      const theirs = '{"b.example": {"oauth_token": "theirs"}}';
      disk.hold(/file$/, { times: 1, onRefusal: () => writeFileSync(at('file'), theirs) });
      await assert.rejects(write('second'), { code: 'fileInUse' });
      assert.equal(text(at('file')), theirs);
    });
  });
}

describe('sharing on a drive of Windows', () => {
  let server, profile, disk;

  before(async () => void (server = await startOAuthServer()));
  afterEach(async () => {
    await profile.close();
    disk.restore();
  });
  after(() => server.close());

  const out = (name) => profile.path('out', name);
  const soon = (condition) => until(() => profile.pass(1000).then(condition), 40_000);
  const ALL = { hostsFile: '~/out/hosts', publish: { tokenFile: '~/out/token', jsonFile: '~/out/json' } };
  const allHold = ({ tokens }) =>
    soon(() => ['hosts', 'token', 'json'].every((name) => text(out(name)).includes(tokens.accessToken)));

  function open(count, fields) {
    profile = new SharingProfile({ settings: { acme: server.entry(fields) } });
    disk = actAsWindows(realpathSync(profile.home));
    return profile.openSharing(count, 'off');
  }

  it('writes each token once, however many windows there are', async () => {
    const [a] = await open(3, ALL);
    const session = await a.signIn('acme', server);
    await allHold(session);
    await a.sessions.refreshNow(session.id);
    await allHold(a.sessions.get(session.id));
    await profile.openSharing(1, 'off');
    await profile.pass(2000);
    assert.equal(disk.replaced.filter((file) => /(hosts|token|json)$/.test(file)).length, 6);
  });

  it('names a file that stays open, and catches up with a refresh and a sign-out once it is closed', async () => {
    const [a] = await open(1, ALL);
    const { id } = await a.signIn('acme', server);
    await allHold(a.sessions.get(id));
    const reader = disk.hold(/(token|hosts)$/);
    await a.sessions.refreshNow(id);
    await profile.told('fileInUse', 'fileInUse');
    reader.release();
    await allHold(a.sessions.get(id));
    const next = disk.hold(/(token|hosts)$/);
    await a.sessions.signOut(id);
    await soon(async () => (await a.sharing.problems()).length === 2);
    next.release();
    await soon(() => readdirSync(out('')).length === 0);
  });

  it('removes a file that the settings no longer name once it is closed', async () => {
    const [a] = await open(1, { publish: { tokenFile: '~/out/token' } });
    await a.signIn('acme', server);
    await soon(() => text(out('token')));
    const reader = disk.hold(/token$/);
    a.configure({ acme: server.entry() });
    await a.sharing.configure('off');
    await profile.told('fileInUse');
    reader.release();
    await soon(() => !existsSync(out('token')));
  });

  it('links the token in a file that could not be opened at first', async () => {
    const [a] = await open(1, { hostsFile: '~/out/hosts' });
    const { access_token: token } = await server.issueTokens('bob');
    const writer = disk.hold(/hosts$/, { exclusive: true });
    profile.write(out('hosts'), { [new URL(server.issuer).host]: { oauth_token: token } });
    await profile.told('fileInUse');
    // Reads that are still trying would find the token without a new look.
    await until(async () => (await sleep(600, writer.refusals)) === writer.refusals);
    writer.release();
    await soon(async () => (await a.token('acme', ['openid'])) === token);
  });
});
