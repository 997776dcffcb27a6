import assert from 'node:assert/strict';
import { mkdirSync, symlinkSync } from 'node:fs';
import { copilotFolder, copilotFolders, refuseCopilotFolder, userPath } from '../../../src/files/paths.ts';
import { notOn } from '../../support/platform.mjs';
import { useScratch } from '../../support/scratch.mjs';

describe('paths', () => {
  const at = useScratch();

  for (const [platform, home, env, folder] of [
    ['linux', '/home/u', {}, '/home/u/.config/github-copilot'],
    ['linux', '/home/u', { XDG_CONFIG_HOME: '/xdg' }, '/xdg/github-copilot'],
    ['linux', '/home/u', { XDG_CONFIG_HOME: 'relative' }, '/home/u/.config/github-copilot'],
    ['darwin', '/Users/u', { XDG_CONFIG_HOME: '' }, '/Users/u/.config/github-copilot'],
    ['win32', 'C:\\h', { USERPROFILE: 'C:\\Users\\u' }, 'C:\\Users\\u\\AppData\\Local\\github-copilot'],
    ['win32', 'C:\\h', { USERPROFILE: '', XDG_CONFIG_HOME: 'relative' }, 'C:\\h\\AppData\\Local\\github-copilot'],
    ['win32', 'C:\\h', { USERPROFILE: 'C:\\Users\\u', XDG_CONFIG_HOME: 'D:/xdg' }, 'D:\\xdg\\github-copilot'],
  ]) {
    it(`finds Copilot's folder on ${platform} with ${JSON.stringify(env)}`, () => {
      assert.equal(copilotFolder({ platform, home, env }), folder);
    });
  }

  it("counts Copilot's usual folder on Windows as its own too, where XDG_CONFIG_HOME names another", () => {
    const machine = { platform: 'win32', home: 'C:\\h', env: { XDG_CONFIG_HOME: 'D:\\xdg' } };
    assert.deepEqual(copilotFolders(machine), ['D:\\xdg\\github-copilot', 'C:\\h\\AppData\\Local\\github-copilot']);
  });

  it('expands ~ and takes off the quotes of a copied path', () => {
    assert.equal(userPath(' ~/a/../b ', { platform: 'linux', home: '/home/$&', env: {} }), '/home/$&/b');
    assert.equal(userPath('"C:\\a b\\c"', { platform: 'win32', home: 'C:\\h', env: {} }), 'C:\\a b\\c');
  });

  it('refuses a relative path', () => {
    assert.throws(() => userPath('token', { platform: 'linux', home: '/h', env: {} }), { code: 'pathNotAbsolute' });
  });

  const withSymlinks = notOn('win32', 'Only administrators may make symlinks on Windows');
  withSymlinks.it("refuses every way into Copilot's folder, also before it exists, but not its neighbour", async () => {
    const machine = { platform: process.platform, home: at(), env: {} };
    const folder = copilotFolder(machine);
    const refused = (file) => assert.rejects(refuseCopilotFolder(file, machine), { code: 'pathInCopilotFolder' });
    symlinkSync(folder, at('folder-link'));
    symlinkSync(`${folder}/hosts.json`, at('file-link'));
    await refused(`${folder}/sub/other.json`);
    await refused(at('folder-link', 'hosts.json'));
    await refused(at('file-link'));
    mkdirSync(folder, { recursive: true });
    symlinkSync(at('dotfiles.json'), `${folder}/hosts.json`);
    await refused(at('dotfiles.json'));
    await refuseCopilotFolder(`${folder}-2/hosts.json`, machine);
  });
});
