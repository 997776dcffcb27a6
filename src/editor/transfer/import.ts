import { basename } from 'node:path';
import { l10n, ProgressLocation, window } from 'vscode';
import { hasCode, TokenFlowError, toTokenFlowError } from '../../base/error.ts';
import type { ClientdSession } from '../../files/clientd.ts';
import { readImportable, usualFiles } from '../../files/import.ts';
import { importTokens, type Import } from '../../linking/import-export.ts';
import type { Tokens } from '../../oauth/tokens.ts';
import type { Provider } from '../../providers/provider.ts';
import { choose, type Choice } from '../choose.ts';
import { describe } from '../messages/describe.ts';
import { commandButton, notify, showProblem } from '../notify.ts';
import type { Services } from '../services.ts';
import { fileStep } from '../setup/file-step.ts';
import { BACK } from '../setup/steps.ts';
import { plain } from '../text.ts';
import { planProvider } from './clientd-provider.ts';
import { confirm, input, thisMachine } from './prompts.ts';

export async function importCredentials(services: Services): Promise<void> {
  await services.storage.requireUsable();
  const file = await pickFile();
  const found = await readImportable(file, services.clock.now());
  if (found.format === 'clientd') return importClientd(services, file, await unlock(file, found.unlock));

  const { tokens } = found;
  const provider = await pickProvider(services, file, tokens);
  if (tokens.refreshToken !== undefined) {
    const question = l10n.t('Take over the session in {0}?', plain(basename(file)));
    await confirm(question, ownerWarning(tokens), l10n.t('Import'));
  }
  await store(services, provider, { file, tokens });
}

async function importClientd(services: Services, file: string, session: ClientdSession): Promise<void> {
  const plan = await planProvider(services, session, file);
  const detail = [
    plan.existing
      ? l10n.t('The session will be added to {0}.', plain(plan.existing.label))
      : l10n.t('The provider "{0}" will be added to your settings.', plan.key),
    l10n.t('Nothing protects this address in the file from being changed, so check that it is the right one.'),
    ...ownerWarning(session.tokens),
  ];
  await confirm(l10n.t('Send the tokens to {0}?', plain(plan.endpoint)), detail, l10n.t('Import'));
  await store(services, await plan.apply(), { file, tokens: session.tokens, scopes: session.scopes });
}

async function store(services: Services, provider: Provider, found: Import): Promise<void> {
  const { connect, log } = services;
  const title = l10n.t('Importing {0}', plain(basename(found.file)));
  try {
    const { account } = await window.withProgress({ location: ProgressLocation.Notification, title }, () =>
      importTokens(services, provider, found),
    );
    const names = [plain(account.label), plain(provider.label)];
    const stranded = l10n.t(
      'Imported {0} into {1}. To have it refreshed, set the "clientId" that issued it.',
      ...names,
    );
    if (found.tokens.refreshToken !== undefined && !(await connect(provider).hasClient()))
      void notify('warning', stranded);
    else void notify('info', l10n.t('Imported {0} into {1}.', ...names));
  } catch (error) {
    log.warn(`${provider.key}: import failed: ${toTokenFlowError(error).message}`);
    void showProblem(error, provider);
  }
}

function ownerWarning({ refreshToken }: Tokens): string[] {
  if (refreshToken === undefined) return [];
  return [
    l10n.t('A single-use refresh token can have only one owner.') +
      ' ' +
      l10n.t('Stop the program that uses this file first, or both may be signed out.'),
  ];
}

async function pickFile(): Promise<string> {
  const frame = { title: l10n.t('Import Credentials'), step: 1 };
  const file = await fileStep(frame, l10n.t('Choose the file to import, or type its path'), await usualFiles(thisMachine()));
  if (file === BACK) throw new TokenFlowError('cancelled', {});
  return file;
}

async function unlock(file: string, open: (password: string) => ClientdSession): Promise<ClientdSession> {
  let prompt = l10n.t('The password of {0}', plain(file));
  for (;;) {
    try {
      return open(await input({ title: l10n.t('Import Credentials'), prompt, password: true }));
    } catch (error) {
      if (!hasCode(error, 'fileWrongPassword')) throw error;
      prompt = describe(toTokenFlowError(error));
    }
  }
}

/** These formats do not say whose tokens they hold, so the user always chooses where the tokens are sent. */
async function pickProvider({ providers, settings }: Services, file: string, tokens: Tokens): Promise<Provider> {
  const own = settings.entries();
  // The user's own entries come first, and among them one that the path names, as ~/.config/linear/token does.
  const rank = ({ key, preset }: Provider): number =>
    (key in own ? 0 : 2) + (file.split(/[\\/.]/).some((part) => part === key || part === preset) ? 0 : 1);
  const choices: Choice<Provider | undefined>[] = providers
    .all()
    // A refused exchange would lose a refresh token that was just rotated. Its upstream provider can take it.
    .filter(({ exchange }) => !exchange || tokens.refreshToken === undefined)
    .sort((a, b) => rank(a) - rank(b))
    .map((provider) => ({ label: plain(provider.label), description: plain(provider.host), value: provider }));
  const provider = await choose([...choices, { label: l10n.t('$(add) Another provider…'), value: undefined }], {
    title: l10n.t('Import Credentials'),
    placeHolder: l10n.t('Which provider issued these tokens? They will be sent to it.'),
    ignoreFocusOut: true,
  });
  if (provider) return provider;
  const add = commandButton(l10n.t('Add Provider'), 'tokenflow.addProvider');
  void notify('info', l10n.t('Add the provider first, and then import the file again.'), add);
  throw new TokenFlowError('cancelled', {});
}
