import { l10n } from 'vscode';
import { TokenFlowError } from '../../base/error.ts';
import { choose } from '../choose.ts';
import { commandButton, notify } from '../notify.ts';
import type { Services } from '../services.ts';
import { plain } from '../text.ts';

/** The key of one of the user's entries, also of one with an error. Throws `cancelled` where there is none. */
export function pickEntry({ settings, providers }: Services, title: string): Promise<string> {
  const choices = Object.keys(settings.entries()).map((key) => {
    const provider = providers.get(key);
    const description = provider ? `${key} · ${provider.host}` : l10n.t('has an error');
    return { label: plain(provider?.label ?? key), description, value: key };
  });
  if (choices.length > 0) return choose(choices, { title, placeHolder: l10n.t('Choose a provider') });
  const add = commandButton(l10n.t('Add Provider'), 'tokenflow.addProvider');
  void notify('info', l10n.t('There is no provider in your settings.'), add);
  throw new TokenFlowError('cancelled', {});
}
