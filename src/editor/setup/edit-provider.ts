import { l10n } from 'vscode';
import { isTokenFlowError, TokenFlowError } from '../../base/error.ts';
import { isRecord } from '../../base/guards.ts';
import { KEY_PATTERN, parseEntry } from '../../providers/entry.ts';
import { fieldMeant } from '../../providers/field-names.ts';
import type { Choice } from '../choose.ts';
import { describe } from '../messages/describe.ts';
import { commandButton, editButton, notify, openSettingsFile } from '../notify.ts';
import type { Services } from '../services.ts';
import type { SignIns } from '../sign-in/sign-ins.ts';
import { plain } from '../text.ts';
import { clientIdProblem } from './client-id.ts';
import { asText, choicesOf, fieldsOf, fromText, usualFields, withField, type RawEntry } from './entry-fields.ts';
import { pickEntry } from './pick-entry.ts';
import { removeProvider } from './remove-provider.ts';
import { BACK, pickStep, textStep, type Frame } from './steps.ts';

/** Resolves to the changed entry, or to nothing where it has done all there is to do. */
type Edit = (frame: Frame) => Promise<RawEntry | typeof BACK | undefined>;

interface Subject {
  readonly services: Services;
  readonly key: string;
  readonly entry: RawEntry;
}

/** Changes one field of an entry, which may be one with an error. */
export async function editProvider(services: Services, signIns: SignIns, name: string | undefined): Promise<void> {
  const { settings, providers, sessions } = services;
  const key = name ?? (await pickEntry(services, l10n.t('Edit Provider')));
  if (!settings.isTaken(key)) throw new TokenFlowError('unknownProvider', { key });
  const entry = settings.entries()[key] ?? {};
  if (!isRecord(entry) || !KEY_PATTERN.test(key)) return openSettingsFile();
  const title = l10n.t('Edit Provider: {0}', plain(providers.get(key)?.label ?? key));
  const problem = settings.problems.find(({ details }) => details.key === key);
  const placeholder = problem ? describe(problem) : l10n.t('Choose what to change');

  let changed: Awaited<ReturnType<Edit>> = BACK;
  while (changed === BACK) {
    const edit = await pickStep({ title, step: 1 }, placeholder, editsOf({ services, key, entry }, problem));
    changed = edit === BACK ? undefined : await edit({ title, step: 2 });
  }
  if (!changed) return;
  const wasSignedIn = sessions.live(key).length > 0;
  await settings.replace(key, changed);
  confirmChange(services, signIns, key, wasSignedIn);
}

function confirmChange({ providers, sessions }: Services, signIns: SignIns, key: string, wasSignedIn: boolean): void {
  const provider = providers.get(key);
  // Another error in the entry has a message of its own.
  if (!provider) return;
  const saved = l10n.t('{0} is saved.', plain(provider.label));
  const git = provider.settings.entry.git ? [commandButton(l10n.t('Set Up git'), 'tokenflow.setupGit')] : [];
  const signIn = { title: l10n.t('Sign In'), run: () => signIns.start(key, { scopes: provider.scopes }) };
  const isPutAside = wasSignedIn && sessions.live(key).length === 0;
  const putAside = l10n.t(
    'Your sign-in belongs to the old settings. It is kept, and comes back if you undo the change.',
  );
  void notify('info', isPutAside ? `${saved} ${putAside}` : saved, signIn, editButton(key), ...git);
}

/** The field with the error comes first. */
function editsOf(subject: Subject, problem: TokenFlowError | undefined): Choice<Edit>[] {
  const { services, key, entry } = subject;
  const present = fieldsOf(entry);
  const usual = usualFields();
  const named = problem?.code === 'entryNeedsPreset' ? 'preset' : problem?.details.field;
  // An error in a list names the item.
  const faulty = named === undefined ? undefined : String(named).replace(/\.\d+$/, '');
  const isForeign = problem?.code === 'entryUnknownField' || problem?.code === 'entrySecret';
  const rowOf = (field: string): Choice<Edit> => ({
    label: `${field === faulty ? '$(error) ' : ''}${usual.get(field) ?? plain(field)}`,
    // A field that TokenFlow does not know may hold a secret, and a proxy's address a password.
    description: isForeign || field === 'network.proxy' ? '' : plain(asText(present.get(field))),
    value: (frame) => editField(frame, subject, field, field === faulty ? problem : undefined),
  });
  const fields = new Set([...(faulty === undefined ? [] : [faulty]), ...usual.keys(), ...present.keys()]);
  const others: Choice<Edit>[] = [
    { label: l10n.t('$(json) Open settings.json'), value: () => openSettingsFile().then(() => undefined) },
    { label: l10n.t('$(trash) Remove Provider'), value: () => removeProvider(services, key).then(() => undefined) },
  ];
  const rows = [...fields].flatMap((field) =>
    field === faulty && isForeign ? foreignEdits(entry, field) : rowOf(field),
  );
  return [...rows, ...(key in services.settings.entries() ? others : [])];
}

function foreignEdits(entry: RawEntry, field: string): Choice<Edit>[] {
  const value = Object.hasOwn(entry, field) ? entry[field] : fieldsOf(entry).get(field);
  const without = withField(entry, field, undefined);
  const remove = { label: l10n.t('$(error) Remove "{0}"', plain(field)), value: () => Promise.resolve(without) };
  const meant = fieldMeant(field);
  // Those take the name of a variable, and the value here may be the secret itself.
  if (meant === undefined || meant.endsWith('Env') || fieldsOf(entry).has(meant)) return [remove];
  const label = l10n.t('$(error) Rename "{0}" to "{1}"', plain(field), meant);
  return [{ label, value: () => Promise.resolve(withField(without, meant, value)) }, remove];
}

async function editField(
  frame: Frame,
  { services, key, entry }: Subject,
  field: string,
  problem: TokenFlowError | undefined,
): Promise<RawEntry | typeof BACK> {
  const changedTo = (text: string): RawEntry => withField(entry, field, fromText(field, text));
  const validate = (text: string): string | undefined => {
    const parsed = parseEntry(key, withField({}, field, fromText(field, text)), services.environment);
    if (isTokenFlowError(parsed)) return describe(parsed);
    return field === 'clientId' && text !== '' ? clientIdProblem(text) : undefined;
  };
  const suggested = problem?.details.preset;
  const choices = choicesOf(field)
    ?.toSorted((a, b) => Number(b === suggested) - Number(a === suggested))
    .map((value) => ({ label: value, value }));
  const unset = { label: l10n.t('Not set'), description: l10n.t('the default'), value: '' };
  const prompt = l10n.t('"{0}" of this provider. Leave it empty to remove it.', plain(field));
  const answer = await (choices
    ? pickStep(frame, plain(field), [...choices, unset])
    : textStep(frame, { prompt, value: asText(fieldsOf(entry).get(field)), validate }));
  return answer === BACK ? BACK : changedTo(answer);
}
