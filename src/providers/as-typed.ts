import { isList, isRecord } from '../base/guards.ts';
import { withScheme } from '../http/address.ts';
import { splitList } from '../oauth/fields.ts';
import { expand, variableName, type Variables } from './variables.ts';

const PATHS = /^(hostsFile|publish\.(\w+File|socket)|network\.\w+File)$/;
const ADDRESSES = /^(issuer|discoveryUrl|baseUrl|mcp|git|relay\.upstream|endpoints\.\w+)$/;
const BARE_HOST = /^[a-z\d-]+(\.[a-z\d-]+)+(:\d+)?(\/|$)/i;
/** By their letters alone, in lower case. */
const FLOW_SPELLINGS: readonly [RegExp, string][] = [
  [/^device(code|flow|authorization)?$/, 'device'],
  [/^((auth(orization)?)?code|pkce)$/, 'authorizationCode'],
  [/^clientcredentials?$/, 'clientCredentials'],
  [/^token$/, 'token'],
];

function textMeant(field: string, text: string): unknown {
  if (ADDRESSES.test(field)) return BARE_HOST.test(text.trim()) ? withScheme(text.trim()) : text;
  if (field === 'network.proxy') return /^[\w.-]+:\d+$/.test(text.trim()) ? `http://${text.trim()}` : text;
  const word = text.trim().toLowerCase();
  if (field === 'preset') return word;
  if (field === 'flow') return FLOW_SPELLINGS.find(([spelt]) => spelt.test(word.replace(/[^a-z]/g, '')))?.[1] ?? text;
  if (field === 'relay.port') return /^\d+$/.test(word) ? Number(word) : text;
  return /^(useIdToken|showSignIn|cli)$/.test(field) && /^(true|false)$/.test(word) ? word === 'true' : text;
}

/**
 * An entry with each value that has only one meaning put into the form that the schema takes. `variables` are given
 * for the user's own settings alone. Throws `entryVariableUnset`.
 */
export function asMeant(key: string, entry: Record<string, unknown>, variables?: Variables): Record<string, unknown> {
  const mend = (field: string, value: unknown): unknown => {
    if (isList(value)) return value.map((item) => mend(field, item));
    if (isRecord(value)) return mendAll(`${field}.`, value);
    // A longer number has lost its last digits by now.
    if (/^(clientId|tenant|label|publish\.account)$/.test(field) && Number.isSafeInteger(value)) return String(value);
    if (typeof value !== 'string') return value;
    if (/^(\w+|network\.\w+)Env$/.test(field)) return variableName(value);
    const where = { key, field, isPath: PATHS.test(field) };
    return textMeant(field, variables && /[$%]/.test(value) ? expand(value, variables, where) : value);
  };
  const mendAll = (prefix: string, fields: Record<string, unknown>): Record<string, unknown> =>
    Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, mend(prefix + name, value)]));

  const { scopes, git, relay } = entry;
  const shaped = { ...entry, ...(typeof relay === 'string' && { relay: { upstream: relay } }) };
  const mended = mendAll('', { ...shaped, ...(typeof git === 'string' && { git: [git] }) });
  return typeof scopes === 'string' ? { ...mended, scopes: splitList(String(mended.scopes)) } : mended;
}
