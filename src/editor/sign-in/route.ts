import { basename } from 'node:path';
import { l10n } from 'vscode';
import type { FoundAccount } from '../../linking/found-accounts.ts';
import type { Flow } from '../../providers/preset.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Session } from '../../sessions/session.ts';
import { choose, type Choice } from '../choose.ts';
import type { Services } from '../services.ts';
import { askClientId } from '../setup/client-id.ts';
import { BACK } from '../setup/steps.ts';
import { plain } from '../text.ts';
import type { SignInOptions } from './sign-ins.ts';

/** A session made from what was on this machine, else the flow to run. */
interface Route {
  readonly session?: Session;
  readonly flow?: Flow | undefined;
}

type Way = Choice<() => Route | Promise<Route>>;

/** Finds the shortest way to a session, and asks the user where there is more than one. */
export async function chooseRoute(services: Services, provider: Provider, options: SignInOptions): Promise<Route> {
  const { sessions, sharing } = services;
  const { flow, direct, account, askSecret, scopes } = options;
  const plainRoute = { flow };
  if (flow === 'token' || askSecret) return plainRoute;

  const inUse = sessions.live(provider.key).map((session) => session.account.id);
  const upstreams = (direct ? [] : sessions.upstreamsOf(provider))
    .filter(({ account: { id } }) => (account ? id === account.id : !inUse.includes(id)))
    .filter((session, index, all) => all.findIndex((other) => other.account.id === session.account.id) === index);
  const borrow = async ({ id }: Session): Promise<Route> => ({ session: await sessions.borrow(provider, id) });
  if (upstreams.length === 1 && upstreams[0]) return borrow(upstreams[0]);

  const needsSetup = provider.usesCopilotFiles && !(await services.connect(provider).hasClient());
  // An account is offered once, except where the user has no other way in.
  const found = (direct ? [] : await sharing.unlinkedAccounts(provider, scopes)).filter(
    (one) => needsSetup || !one.declined,
  );
  if (upstreams.length + found.length === 0 && !needsSetup) return plainRoute;

  const instead = (next: () => Route | Promise<Route>) => (): Route | Promise<Route> => {
    for (const one of found) one.decline();
    return next();
  };
  const ways: Way[] = [
    ...upstreams.map((session) => ({
      label: `$(account) ${plain(session.account.label)}`,
      description: l10n.t('already signed in'),
      value: () => borrow(session),
    })),
    ...found.map(foundAccountWay),
    ...(needsSetup
      ? setupWays(services, provider, options)
      : [{ label: l10n.t('$(globe) Sign in with the browser'), value: () => plainRoute }]
    ).map((way) => ({ ...way, value: instead(way.value) })),
  ];
  const title = needsSetup
    ? l10n.t('Add Provider: {0}', plain(provider.label))
    : l10n.t('Sign in to {0}', plain(provider.label));
  const way = await choose(ways, { title, placeHolder: l10n.t('How do you want to sign in?'), ignoreFocusOut: true });
  return way();
}

function foundAccountWay(one: FoundAccount): Way {
  return {
    label:
      one.user === undefined
        ? l10n.t('$(copilot) Use the Copilot account on this machine')
        : l10n.t('$(copilot) Use the Copilot account {0}', plain(one.user)),
    detail: l10n.t('Found in {0}. TokenFlow will follow that file.', plain(basename(one.file))),
    value: async () => ({ session: await one.accept() }),
  };
}

function setupWays(services: Services, provider: Provider, options: SignInOptions): Way[] {
  const ownApp: Way = {
    label: l10n.t('$(globe) Use an OAuth app of your own'),
    detail: l10n.t('Needs its client id, with the device flow enabled.'),
    value: async () => {
      const clientId = await askClientId(provider);
      if (clientId === BACK) return chooseRoute(services, provider, options);
      await services.settings.write(provider.key, { clientId });
      return {};
    },
  };
  return [ownApp, { label: l10n.t('$(key) Paste a personal access token'), value: () => ({ flow: 'token' }) }];
}
