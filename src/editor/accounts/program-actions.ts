import { env, l10n, window } from 'vscode';
import type { Provider } from '../../providers/provider.ts';
import { Choices } from '../../sessions/choices.ts';
import type { Session } from '../../sessions/session.ts';
import type { Choice } from '../choose.ts';
import { notify, showProblem } from '../notify.ts';
import type { ProgramsOnDemand } from '../programs/programs-on-demand.ts';
import type { Services } from '../services.ts';
import { plain } from '../text.ts';

export type Action = Choice<() => Promise<void> | void>;

async function showRelay(programs: ProgramsOnDemand, provider: Provider): Promise<void> {
  const { relays } = programs.load();
  const { url, key } = await relays.addressOf(provider);
  const copy = async (text: string, done: string): Promise<void> => {
    await env.clipboard.writeText(text);
    void notify('info', done, { title: l10n.t('Back to Relay'), run: () => showRelay(programs, provider) });
  };
  const replaceKey = async (): Promise<void> => {
    const question = l10n.t('Replace the key? Tools that have the present one stop working.');
    if (!(await window.showWarningMessage(question, { modal: true }, l10n.t('Replace')))) return;
    await copy(await relays.replaceKey(provider), l10n.t('The new key is on the clipboard.'));
  };
  const actions: Action[] = [
    {
      label: l10n.t('$(link) Copy Base Address'),
      description: url,
      value: () => copy(url, l10n.t('The base address is on the clipboard.')),
    },
    { label: l10n.t('$(key) Copy Key'), value: () => copy(key, l10n.t('The key is on the clipboard.')) },
    { label: l10n.t('$(refresh) Replace Key'), value: replaceKey },
  ];
  const title = l10n.t('Relay of {0}', plain(provider.label));
  const placeHolder = l10n.t('Paste both into a tool that takes a base address and an API key');
  const action = await window.showQuickPick(actions, { title, placeHolder });
  await action?.value();
}

/** What Manage Accounts offers about the programs that get an account's token. */
export function programActions(services: Services, programs: ProgramsOnDemand, session: Session): Action[] {
  const provider = services.sessions.ownerOf(session);
  if (!provider) return [];
  const { key, publish, settings } = provider;
  const { id, label } = session.account;
  const choices = new Choices(services);
  const choosesForFiles = publish ? publish.account === undefined : choices.published.has(key);
  const maps = choosesForFiles ? [choices.forPrograms, choices.published] : [choices.forPrograms];
  const hasOthers = services.sessions.live(key).some(({ account }) => account.id !== id);
  const actions: (Action | false)[] = [
    maps.some((map) => (map.get(key) ?? (hasOthers ? '' : id)) !== id) && {
      label: l10n.t('$(terminal) Use for Programs'),
      detail: l10n.t('The command line, git, the relay and published files then get this account.'),
      value() {
        for (const map of maps) map.set(key, id);
        void notify('info', l10n.t('Programs now use {0} for {1}.', plain(label), plain(provider.label)));
      },
    },
    (settings.entry.relay ?? settings.entry.mcp) !== undefined && {
      label: l10n.t('$(plug) Relay Address and Key'),
      value: () => showRelay(programs, provider).catch((error: unknown) => void showProblem(error, provider)),
    },
    settings.entry.cli === undefined &&
      choices.consent(provider) !== undefined && {
        label: l10n.t('$(question) Ask Again About the Command Line'),
        description: choices.consent(provider) ? l10n.t('now allowed') : l10n.t('now denied'),
        value: () => choices.setConsent(provider, undefined),
      },
  ];
  return actions.filter((action) => action !== false);
}
