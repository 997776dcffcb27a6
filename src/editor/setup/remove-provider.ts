import { l10n, window } from 'vscode';
import { sleep } from '../../base/clock.ts';
import { TokenFlowError } from '../../base/error.ts';
import { notify } from '../notify.ts';
import type { Services } from '../services.ts';
import { plain } from '../text.ts';
import { pickEntry } from './pick-entry.ts';

const REVOCATION_POLLS = 50;
const POLL_MS = 100;

export async function removeProvider(services: Services, name: string | undefined): Promise<void> {
  const { settings, providers, sessions, clock } = services;
  const key = name ?? (await pickEntry(services, l10n.t('Remove Provider')));
  if (!Object.hasOwn(settings.entries(), key)) throw new TokenFlowError('unknownProvider', { key });
  const provider = providers.get(key);
  const label = plain(provider?.label ?? key);
  const stored = sessions.all().filter((session) => session.provider === key);
  const accounts = plain([...new Set(stored.map(({ account }) => account.label))].join(', '));
  const signOut = l10n.t('Sign Out and Remove');
  const detail =
    stored.length === 0
      ? l10n.t('Nobody is signed in to it.')
      : l10n.t(
          'Signed in: {0}. Signing out deletes the tokens, and asks the server to revoke them. If you keep the sessions, they stay stored and unused, and come back with the same entry.',
          accounts,
        );
  const buttons = stored.length === 0 ? [l10n.t('Remove')] : [signOut, l10n.t('Keep Sessions')];
  const answer = await window.showWarningMessage(l10n.t('Remove {0}?', label), { modal: true, detail }, ...buttons);
  if (answer === undefined) return;

  const sentences = [l10n.t('{0} is removed.', label)];
  if (answer === signOut) {
    await Promise.all(stored.map(({ id }) => sessions.signOut(id)));
    // Only the entry says where the tokens may be sent.
    for (let polls = 0; provider && sessions.isRevoking(key) && polls < REVOCATION_POLLS; polls++) {
      await sleep(clock, POLL_MS);
    }
    if (sessions.isRevoking(key))
      sentences.push(l10n.t('Its server could not be told, so the access still stands there.'));
  }
  await settings.replace(key, undefined);
  if (provider?.settings.entry.git?.length) {
    sentences.push(l10n.t('Run "tokenflow setup-git" to take its addresses out of your git configuration.'));
  }
  void notify('info', sentences.join(' '));
}
