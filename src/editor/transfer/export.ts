import { join } from 'node:path';
import * as v from 'valibot';
import { l10n } from 'vscode';
import { clientdFields, MIN_PASSWORD_LENGTH } from '../../files/clientd.ts';
import { wouldReplace, writeExport, type Content, type Format } from '../../files/export.ts';
import { clientdFolder, linearTokenFile } from '../../files/import.ts';
import { refuseCopilotFolder, userPath } from '../../files/paths.ts';
import { formatBareToken, linearFields, tokenFields } from '../../files/token-cache.ts';
import { exportSession as exportUnderLock } from '../../linking/import-export.ts';
import type { Provider } from '../../providers/provider.ts';
import { served, type Session } from '../../sessions/session.ts';
import { choose, type Choice } from '../choose.ts';
import { notify } from '../notify.ts';
import type { Services } from '../services.ts';
import { plain } from '../text.ts';
import { clientdSession } from './clientd-provider.ts';
import { confirm, input, objection, thisMachine } from './prompts.ts';

/** Who has the refresh token afterwards. */
type Owner = 'file' | 'editor' | 'both';

const AppActorSchema = v.object({ params: v.object({ actor: v.literal('app') }) });

export async function exportSession(services: Services): Promise<void> {
  const { sessions, providers, connect } = services;
  const choices = providers.all().flatMap((provider) =>
    sessions.live(provider.key).map((session) => ({
      label: plain(session.account.label),
      description: plain([provider.label, ...session.scopes].join(' · ')),
      value: { provider, session },
    })),
  );
  if (choices.length === 0) return void notify('info', l10n.t('There is no session to export. Sign in first.'));
  const { provider, session } = await pick(choices, l10n.t('Choose the session to export'));
  const name = `${plain(provider.label)} (${plain(session.account.label)})`;
  const renewable = served(session).refreshToken !== undefined;
  const format = await pickFormat(renewable);
  const owner = renewable && format !== 'bareToken' ? await pickOwner(format) : 'editor';
  const file = await askPath(provider, format);
  const password = format === 'clientd' ? await askPassword() : '';
  await confirmWrite(file, format, owner);

  await sessions.fresh(session.id);
  const done = await exportUnderLock(services, session.id, owner === 'file', async (latest) => {
    const content =
      format === 'clientd'
        ? await clientdFields(await clientdSession(connect(provider), latest), password)
        : clearContent(services, latest, format, owner);
    await writeExport(file, format, content);
  });
  if (!done) void notify('warning', l10n.t('{0} is no longer signed in.', name));
  else if (owner === 'file')
    void notify('info', l10n.t('Handed {0} over to {1}, and signed out here.', name, plain(file)));
  else void notify('info', l10n.t('Exported {0} to {1}.', name, plain(file)));
}

function clearContent({ settings }: Services, session: Session, format: Format, owner: Owner): Content {
  const tokens = owner === 'editor' ? { ...served(session), refreshToken: undefined } : served(session);
  if (format === 'bareToken') return formatBareToken(tokens);
  if (format === 'tokenCache') return tokenFields(tokens);
  return linearFields(tokens, v.is(AppActorSchema, settings.entries()[session.provider]) ? 'agent' : 'user');
}

function pick<T>(choices: readonly Choice<T>[], placeHolder: string): Promise<T> {
  return choose(choices, { title: l10n.t('Export Session'), placeHolder, ignoreFocusOut: true });
}

function pickFormat(renewable: boolean): Promise<Format> {
  const formats: Choice<Format>[] = [
    { label: l10n.t('Token cache'), description: l10n.t('JSON, in the clear'), value: 'tokenCache' },
    { label: l10n.t('Linear token file'), description: l10n.t('JSON, in the clear'), value: 'linear' },
    { label: l10n.t('Bare token'), description: l10n.t('the access token alone, in the clear'), value: 'bareToken' },
    { label: l10n.t('oauth2-clientd session'), description: l10n.t('encrypted with a password'), value: 'clientd' },
  ];
  // oauth2-clientd refreshes as it starts, and fails where it cannot.
  return pick(
    formats.filter(({ value }) => renewable || value !== 'clientd'),
    l10n.t('Choose a format'),
  );
}

function pickOwner(format: Format): Promise<Owner> {
  const owners: Choice<Owner>[] = [
    {
      label: l10n.t('Export the access token only'),
      detail: l10n.t('You stay signed in here. The file works until that token expires.'),
      value: 'editor',
    },
    {
      label: l10n.t('Hand the session over'),
      detail: l10n.t('The file gets the refresh token. You are signed out here, and nothing is revoked.'),
      value: 'file',
    },
    {
      label: l10n.t('Keep it in both places'),
      detail: l10n.t('Only if the provider lets a refresh token be used again. Otherwise both get signed out.'),
      value: 'both',
    },
  ];
  const possible = owners.filter(({ value }) => format !== 'clientd' || value !== 'editor');
  return pick(possible, l10n.t('A single-use refresh token can have only one owner.'));
}

async function askPath({ key }: Provider, format: Format): Promise<string> {
  const machine = thisMachine();
  const usual: Record<Format, string> = {
    tokenCache: join(machine.home, `${key}-token.json`),
    bareToken: join(machine.home, `${key}-token`),
    linear: linearTokenFile(machine),
    clientd: join(clientdFolder(machine), key),
  };
  const check = async (text: string): Promise<string> => {
    const file = userPath(text, machine);
    await refuseCopilotFolder(file, machine);
    await wouldReplace(file, format);
    return file;
  };
  const validateInput = (text: string): Promise<string | undefined> => objection(() => check(text));
  const prompt = l10n.t('The file to write');
  return check(await input({ title: l10n.t('Export Session'), prompt, value: usual[format], validateInput }));
}

async function askPassword(): Promise<string> {
  const box = { title: l10n.t('Export Session'), password: true };
  const tooShort = l10n.t('Use {0} characters or more.', MIN_PASSWORD_LENGTH);
  const password = await input({
    ...box,
    prompt: l10n.t('A password for the file'),
    validateInput: (text) => (Array.from(text).length < MIN_PASSWORD_LENGTH ? tooShort : undefined),
  });
  const differs = l10n.t('This is not the same password yet.');
  const validateInput = (text: string): string | undefined => (text === password ? undefined : differs);
  return input({ ...box, prompt: l10n.t('The same password again'), validateInput });
}

async function confirmWrite(file: string, format: Format, owner: Owner): Promise<void> {
  const replaces = (await wouldReplace(file, format)) ? [l10n.t('What the file holds now will be replaced.')] : [];
  if (format === 'clientd') {
    if (replaces.length > 0) await confirm(l10n.t('Replace {0}?', plain(file)), replaces, l10n.t('Export'));
    return;
  }
  const question =
    owner === 'editor'
      ? l10n.t('Write the access token to {0} in the clear?', plain(file))
      : l10n.t('Write the access and refresh tokens to {0} in the clear?', plain(file));
  await confirm(question, [l10n.t('Whoever can read the file can act as you.'), ...replaces], l10n.t('Export'));
}
