import { delimiter, dirname, resolve } from 'node:path';
import { l10n, window } from 'vscode';
import { TokenFlowError } from '../../base/error.ts';
import { withScheme } from '../../http/address.ts';
import { checkEntry } from '../../providers/entry.ts';
import type { Provider } from '../../providers/provider.ts';
import { install, installedPath } from '../../serving/command-line/install.ts';
import { choose } from '../choose.ts';
import { commandButton, notify, type Button } from '../notify.ts';
import { providersInUse } from '../providers-in-use.ts';
import type { Services } from '../services.ts';
import { BACK, textStep } from '../setup/steps.ts';
import { plain } from '../text.ts';
import { launcherOf, runCommandLine } from './run-command-line.ts';
import type { Terminals } from './terminals.ts';

const manual = (page: string): Button => commandButton(l10n.t('Help'), 'tokenflow.openManual', page);

function needsProvider(): TokenFlowError {
  void notify('info', l10n.t('Add a provider first.'), commandButton(l10n.t('Add Provider'), 'tokenflow.addProvider'));
  return new TokenFlowError('cancelled', {});
}

/** Opens a terminal with a first command typed in, for the user to run. */
export async function openTerminal(services: Services, terminals: Terminals, key: string | undefined): Promise<void> {
  if (terminals.areRemote) return void terminals.sayTerminalsAreRemote();
  const providers = providersInUse(services);
  const isSignedIn = (provider: Provider): boolean => services.sessions.live(provider.key).length > 0;
  const provider = providers.find((one) => one.key === key) ?? providers.find(isSignedIn) ?? providers[0];
  if (!provider) throw needsProvider();
  await terminals.require();
  const terminal = window.createTerminal();
  terminal.show();
  terminal.sendText(`tokenflow ${isSignedIn(provider) ? 'token' : 'login'} ${provider.key}`, false);
}

export async function installCommandLine({ environment: { env } }: Services, terminals: Terminals): Promise<void> {
  await terminals.require();
  const [launcher, file] = [launcherOf(terminals), installedPath(terminals.installation, env)];
  if (!(await install(terminals.installation, launcher, file)))
    throw new TokenFlowError('commandExists', { file, launcher });
  const isOnPath = (env.PATH ?? '').split(delimiter).some((folder) => folder && resolve(folder) === dirname(file));
  const done = l10n.t('Installed {0}. It works in any terminal, while an editor window is open.', plain(file));
  const advice = isOnPath ? [] : [l10n.t('If your shell does not find it, add {0} to the PATH.', plain(dirname(file)))];
  void notify('info', [done, ...advice].join(' '), manual('command-line.md'));
  if (terminals.areRemote) void terminals.sayTerminalsAreRemote();
}

/** With no `git` address in any entry, or none in the one that is named, it asks for one first. */
export async function setupGit(services: Services, terminals: Terminals, key: string | undefined): Promise<void> {
  const providers = providersInUse(services).filter((provider) => key === undefined || provider.key === key);
  if (providers.length === 0) throw needsProvider();
  if (!providers.some(({ settings }) => settings.entry.git?.length)) await addGitAddress(services, providers);
  const { worked, said } = await runCommandLine(terminals, 'setup-git');
  void notify(worked ? 'info' : 'error', plain(said), manual('command-line.md#git'));
  if (terminals.areRemote) void terminals.sayTerminalsAreRemote();
}

async function addGitAddress({ settings }: Services, providers: readonly Provider[]): Promise<void> {
  const title = l10n.t('Set Up git');
  const choices = providers.map((provider) => ({ label: plain(provider.label), value: provider }));
  const placeHolder = l10n.t('Whose token should git use?');
  const provider = (providers.length === 1 && providers[0]) || (await choose(choices, { title, placeHolder }));
  const answer = await textStep(
    { title, step: 1 },
    {
      prompt: l10n.t('The git server that may get the token of {0}. Add a path to narrow it.', plain(provider.label)),
      placeholder: 'https://git.example.com/team',
      validate: (value) =>
        checkEntry('new', { issuer: withScheme(value) }) && l10n.t('Use an https address, or http on this machine.'),
    },
  );
  if (answer !== BACK) await settings.write(provider.key, { git: [withScheme(answer)] });
}
