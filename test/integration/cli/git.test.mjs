import assert from 'node:assert/strict';
import { existsSync, lstatSync, mkdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startGitServer } from '../../support/git-server.mjs';
import { startOAuthServer } from '../../support/oauth-server.mjs';
import { notOn } from '../../support/platform.mjs';
import { ProgramsProfile } from '../../support/programs.mjs';

notOn('win32', 'The tests start the command through sh').describe('git, after tokenflow setup-git', () => {
  let server, forge, profile, window, config;
  const at = (...names) => join(profile.home, ...names);
  const git = (line) => profile.run('git', line.split(' '), { env: { GIT_TERMINAL_PROMPT: '0' } });
  const clone = (path, folder = 'work') => git(`clone ${forge.url}/${path} ${folder}`);

  async function succeeds(running) {
    const { code, err } = await running;
    assert.equal(code, 0, err);
  }

  beforeEach(async () => {
    server = await startOAuthServer();
    forge = await startGitServer(server, ['team/app.git', 'team-b/app.git']);
    profile = new ProgramsProfile({ settings: { acme: server.entry({ cli: true, git: [`${forge.url}/team`] }) } });
    window = await profile.openServing();
    await window.signIn('acme', server);
    config = at('.gitconfig');
    writeFileSync(config, forge.userConfig);
    await succeeds(profile.tokenflow('setup-git'));
  });
  afterEach(() => Promise.all([profile, forge, server].map((part) => part.close())));

  it('clones, fetches and pushes across an expiry, and the helper that stores gets nothing', async () => {
    await succeeds(clone('team/app.git'));
    server.revokeAccessToken(await window.token('acme'));
    profile.clock.jump(3_600_000);
    for (const line of ['fetch', 'commit --allow-empty -m Second', 'push']) await succeeds(git(`-C work ${line}`));
    assert.equal(forge.lastSubject('team/app.git'), 'Second');
    assert.deepEqual([...new Set(forge.logins.map(({ user, active }) => `${user} ${active}`))], ['oauth2 true']);
    assert.equal(existsSync(at('.git-credentials')), false);
  });

  it('sends the token to no other path, however it is spelt', async () => {
    for (const path of ['team-b/app.git', 'team/../team-b/app.git', 'team/%2e%2e/team-b/app.git']) {
      assert.notEqual((await clone(path)).code, 0);
    }
    assert.deepEqual(forge.logins, []);
  });

  it('reports a token that the server rejects, so that the next try works', async () => {
    server.revokeAccessToken(await window.token('acme'));
    assert.match((await clone('team/app.git')).err, /Authentication failed/);
    await succeeds(clone('team/app.git'));
    assert.equal(server.counts.refreshesAccepted, 1);
  });

  it('says what to run when signed out, and asks for no password', async () => {
    await profile.tokenflow('logout acme');
    for (let round = 0; round < 2; round++) {
      assert.match((await clone('team/app.git')).err, /Run "tokenflow login acme"[^]*told us to quit/);
    }
    assert.deepEqual(profile.asked, ['offerSignIn']);
  });

  it('takes the account that the address names', async () => {
    await window.signIn('acme', server, { account: 'bob' });
    await succeeds(git(`clone ${forge.url.replace('//', '//bob@')}/team/app.git`));
    assert.deepEqual([server.checkAccessToken(forge.logins.at(-1).token).account, profile.asked], ['bob', []]);
  });

  it('keeps the token from a helper that is added later, globally or in the repository', async () => {
    writeFileSync(config, forge.userConfig.replace(/\[credential][^]*/, ''));
    await succeeds(profile.tokenflow('setup-git'));
    await succeeds(git('config --global credential.helper store'));
    await succeeds(clone('team/app.git'));
    await succeeds(git('-C work config credential.helper store'));
    assert.match((await git('-C work fetch')).err, /another credential helper, which could save it/);
    assert.equal(existsSync(at('.git-credentials')), false);

    await succeeds(profile.tokenflow('setup-git --remove'));
    assert.equal((await git('config --global --get-regexp credential')).out, 'credential.helper store\n');
  });

  it("leaves the user's configuration byte for byte, also behind a symlink, and with no window", async () => {
    const theirs = Buffer.from('# caf\xe9\r\n[alias]\r\n\tst = status\r\n', 'latin1');
    mkdirSync(at('dotfiles'));
    renameSync(config, at('dotfiles', 'git'));
    symlinkSync(at('dotfiles', 'git'), config);
    writeFileSync(config, theirs);
    assert.equal((await profile.tokenflow('setup-git --check')).code, 1);
    await succeeds(profile.tokenflow('setup-git'));
    const once = readFileSync(config);
    for (const line of ['setup-git', 'setup-git --check']) await succeeds(profile.tokenflow(line));
    assert.deepEqual(readFileSync(config), once);

    await window.close();
    writeFileSync(at('dotfiles', 'git.lock'), '');
    assert.match((await profile.tokenflow('setup-git --remove')).err, /If no git is running, delete .*git\.lock/);
    renameSync(at('dotfiles', 'git.lock'), at('aside'));
    await succeeds(profile.tokenflow('setup-git --remove'));
    assert.deepEqual([readFileSync(config), lstatSync(config).isSymbolicLink()], [theirs, true]);
  });

  it('keeps a line that git has put into a section of ours, and drops addresses that left the settings', async () => {
    const name = `credential.${forge.url}/team.username`;
    await succeeds(git(`config --global ${name} ann`));
    window.configure({ acme: server.entry() });
    assert.match((await profile.tokenflow('setup-git')).err, /No provider names a git server/);
    assert.equal((await git('config --global --get-regexp credential')).out, `credential.helper store\n${name} ann\n`);
  });
});
