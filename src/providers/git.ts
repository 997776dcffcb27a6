import { isWithin } from '../http/address.ts';
import { presetNamed } from './catalog.ts';
import type { Provider } from './provider.ts';

/** The user names that hosted forges want beside an OAuth token. GitLab wants `oauth2`, and Gitea takes any. */
const USERS_BY_HOST = new Map([
  ['github.com', 'x-access-token'],
  ['bitbucket.org', 'x-token-auth'],
]);

/** What git tells a credential helper of a remote. It has decoded the path. */
export interface GitRemote {
  readonly protocol: string;
  readonly host: string;
  readonly path: string;
}

function addressOf({ protocol, host, path }: GitRemote): string | undefined {
  if (!/^https?$/.test(protocol) || !/^([\w.-]+|\[[\da-f:]+\])(:\d+)?$/i.test(host)) return undefined;
  // The server or curl may resolve these, and so leave the path that was matched.
  if (/(^|[/\\])\.\.?([/\\;]|$)|\\|%(2e|2f|5c)/i.test(path)) return undefined;
  return `${protocol}://${host}/${path.replace(/[%?#\s]/g, encodeURIComponent)}`;
}

/** The provider whose `git` addresses cover this remote most closely, and the user name to send with its token. */
export function providerForGit(
  providers: readonly Provider[],
  remote: GitRemote,
): { provider: Provider; user: string } | undefined {
  const address = addressOf(remote);
  if (address === undefined) return undefined;
  const [best] = providers
    .flatMap((provider) => (provider.settings.entry.git ?? []).map((parent) => ({ provider, parent })))
    .filter(({ parent }) => isWithin(address, parent))
    .sort((a, b) => new URL(b.parent).pathname.length - new URL(a.parent).pathname.length);
  if (!best) return undefined;
  const { provider } = best;
  const user = USERS_BY_HOST.get(new URL(address).hostname) ?? presetNamed(provider.preset).gitUser ?? 'oauth2';
  return { provider, user };
}
