import { env, l10n } from 'vscode';
import { isRenewable } from '../../oauth/tokens.ts';
import type { Provider } from '../../providers/provider.ts';
import { withheldScopes } from '../../sessions/matching.ts';
import type { Session } from '../../sessions/session.ts';
import { commandButton, editButton, notify } from '../notify.ts';
import type { Services } from '../services.ts';
import { plain, relativeTime } from '../text.ts';

const USES_OFFERED = 'usesOffered';

/** Says that a sign-in has worked, and what is amiss with it. */
export function confirmSignIn(services: Services, provider: Provider, session: Session): void {
  const { clock } = services;
  const names = [plain(provider.label), plain(session.account.label)];
  const withheld = plain(withheldScopes(provider, session).join(', '));
  // An account that the server does not name has the provider's label.
  const done =
    names[0] === names[1] ? l10n.t('Signed in to {0}.', ...names) : l10n.t('Signed in to {0} as {1}.', ...names);
  const signedIn =
    withheld === ''
      ? done
      : l10n.t('Signed in to {0} as {1}, but these scopes were not granted: {2}.', ...names, withheld);
  const { expiresAt } = session.tokens;
  if (session.origin !== 'signIn' || isRenewable(session.tokens) || expiresAt === undefined) {
    return void (withheld === '' ? sayWhatNext(services, provider, signedIn) : notify('warning', signedIn));
  }
  const when = relativeTime(expiresAt - clock.now(), env.language);
  const warning = l10n.t(
    'This sign-in ends {0} and cannot be renewed, because the server sent no refresh token.',
    when,
  );
  const cure = session.scopes.includes('offline_access')
    ? l10n.t('To stay signed in, allow refresh tokens for this client on the server.')
    : l10n.t('To stay signed in, add "offline_access" to the scopes, or allow refresh tokens for this client.');
  void notify('warning', `${signedIn} ${warning} ${cure}`, editButton(provider.key));
}

/** After the first sign-in, a newcomer has a token and nothing that uses it. */
function sayWhatNext({ context }: Services, { key }: Provider, signedIn: string): Promise<void> {
  if (context.globalState.get(USES_OFFERED) === true) return notify('info', signedIn);
  void context.globalState.update(USES_OFFERED, true);
  return notify(
    'info',
    `${signedIn} ${l10n.t('Where do you want to use it?')}`,
    commandButton(l10n.t('Terminal'), 'tokenflow.openTerminal', key),
    commandButton('git', 'tokenflow.setupGit', key),
    commandButton(l10n.t('MCP Server'), 'tokenflow.openManual', 'mcp-and-relay.md'),
    commandButton(l10n.t('Extension'), 'tokenflow.openManual', 'api.md'),
  );
}
