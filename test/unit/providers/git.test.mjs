import assert from 'node:assert/strict';
import { providerForGit } from '../../../src/providers/git.ts';
import { resolveProviders } from '../../../src/providers/resolve.ts';

const issuer = 'https://sso.example';
const settings = {
  team: { issuer, git: ['https://git.example/team/', 'https://bitbucket.org'] },
  inner: { issuer, git: ['https://git.example/team/inner', 'https://git.example:8443'] },
  github: { baseUrl: 'https://code.example', git: ['https://code.example'] },
};
const { providers } = resolveProviders(settings, [], { env: {} });

describe('the provider for a git remote', () => {
  for (const [remote, key, user] of [
    ['https git.example team/a.git', 'team', 'oauth2'],
    ['https GIT.example:443 team', 'team', 'oauth2'],
    ['https git.example team/inner/a.git', 'inner', 'oauth2'],
    ['https git.example:8443 any', 'inner', 'oauth2'],
    ['https bitbucket.org a/b.git', 'team', 'x-token-auth'],
    ['https code.example a/b.git', 'github', 'x-access-token'],
    ['https git.example team-b/a.git'],
    ['https git.example '],
    ['http git.example team/a.git'],
    ['https git.example:444 team/a.git'],
    ['https git.example.other.example team/a.git'],
    ['https other.example@git.example team/a.git'],
    ['https git.example/team other'],
    ['https git.example team/../other/a.git'],
    ['https git.example team/%2e%2e/other/a.git'],
    ['https git.example other/../team/a.git'],
    ['https git.example team?/a.git'],
  ]) {
    it(`is ${key ?? 'none'} for ${remote}`, () => {
      const [protocol, host, path] = remote.split(' ');
      const found = providerForGit(providers, { protocol, host, path });
      assert.deepEqual([found?.provider.key, found?.user], [key, user]);
    });
  }
});
