import { l10n } from 'vscode';
import { isList, isRecord } from '../../base/guards.ts';
import { splitList } from '../../oauth/fields.ts';
import { PRESET_NAMES } from '../../providers/catalog.ts';
import { FLOWS } from '../../providers/entry.ts';

/** An entry as it stands in the settings, which may be wrong in any way. */
export type RawEntry = Readonly<Record<string, unknown>>;

/** The fields that are offered also where the entry does not have them. */
export function usualFields(): Map<string, string> {
  return new Map([
    ['clientId', l10n.t('Client id')],
    ['scopes', l10n.t('Scopes')],
    ['flow', l10n.t('How to sign in')],
    ['label', l10n.t('Name in menus')],
    ['cli', l10n.t('Allow the command line')],
    ['git', l10n.t('git servers')],
    ['relay.upstream', l10n.t('Upstream of the relay')],
    ['network.caFile', l10n.t('Certificate authority')],
  ]);
}

/** The values of a field that has only a few. */
export function choicesOf(field: string): readonly string[] | undefined {
  if (field === 'flow') return FLOWS;
  if (field === 'preset') return PRESET_NAMES;
  return ['cli', 'useIdToken', 'showSignIn'].includes(field) ? ['true', 'false'] : undefined;
}

/** With paths such as `network.caFile` for the fields of its objects. */
export function fieldsOf(entry: RawEntry): Map<string, unknown> {
  return new Map(
    Object.entries(entry).flatMap(([name, value]): [string, unknown][] =>
      isRecord(value) ? Object.entries(value).map(([inner, each]) => [`${name}.${inner}`, each]) : [[name, value]],
    ),
  );
}

/** `undefined` removes the field, and an object that it leaves empty. */
export function withField(entry: RawEntry, field: string, value: unknown): RawEntry {
  const [name = '', inner] = Object.hasOwn(entry, field) ? [field] : field.split(/\.(.*)/s);
  const group = entry[name];
  const fields = inner === undefined ? undefined : withField(isRecord(group) ? group : {}, inner, value);
  const next = fields ? (Object.keys(fields).length > 0 ? fields : undefined) : value;
  return Object.fromEntries(Object.entries({ ...entry, [name]: next }).filter(([, each]) => each !== undefined));
}

export function asText(value: unknown): string {
  if (isList(value)) return value.map(asText).join(' ');
  return typeof value === 'string' ? value : value === undefined ? '' : JSON.stringify(value);
}

export function fromText(field: string, text: string): unknown {
  if (text === '') return undefined;
  if (field === 'scopes' || field === 'git') return splitList(text);
  if (field === 'relay.port' && /^\d+$/.test(text)) return Number(text);
  if (field.startsWith('params.') && text === 'null') return null;
  return choicesOf(field)?.includes('true') ? text === 'true' : text;
}
