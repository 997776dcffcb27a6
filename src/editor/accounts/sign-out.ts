import { l10n } from 'vscode';
import type { Session } from '../../sessions/session.ts';
import { choose, type Choice } from '../choose.ts';
import { notify } from '../notify.ts';
import type { Services } from '../services.ts';
import { plain } from '../text.ts';
import { providerNamed } from './sign-in.ts';

export async function signOut(services: Services, name: string | undefined): Promise<void> {
  const { sessions, providers } = services;
  const stored = sessions.all();
  // A provider that has left the settings can still be signed out of.
  const key =
    name === undefined || stored.some((session) => session.provider === name)
      ? name
      : providerNamed(services, name).key;
  const accounts = new Map<string, Choice<Session[]>>();
  for (const session of stored.filter(({ provider }) => key === undefined || provider === key)) {
    const id = `${session.provider} ${session.account.id}`;
    const description = plain(providers.get(session.provider)?.label ?? session.provider);
    const choice = accounts.get(id) ?? { label: plain(session.account.label), description, value: [] };
    choice.value.push(session);
    accounts.set(id, choice);
  }
  if (accounts.size === 0) return void notify('info', l10n.t('There is no account to sign out of.'));
  const choices = [...accounts.values()].sort((a, b) => a.label.localeCompare(b.label));
  await signOutOf(
    services,
    await choose(choices, { title: l10n.t('Sign Out'), placeHolder: l10n.t('Choose the account to sign out of') }),
  );
}

/** Signs out of sessions of one account, and says so. */
export async function signOutOf({ sessions, providers }: Services, chosen: readonly Session[]): Promise<void> {
  await Promise.all(chosen.map(({ id }) => sessions.signOut(id)));
  for (const { provider, account } of chosen.slice(0, 1)) {
    void notify(
      'info',
      l10n.t(
        'Signed out of {0} ({1}).',
        plain(providers.get(provider)?.label ?? provider),
        plain(account.label),
      ),
    );
  }
}
