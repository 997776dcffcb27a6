import { isTokenFlowError, TokenFlowError } from '../base/error.ts';
import { isRecord } from '../base/guards.ts';
import { BUILT_IN_KEYS, type Entry, MACHINE_FIELDS, missingField, parseEntry } from './entry.ts';

export interface Contribution {
  readonly extensionId: string;
  readonly providers: unknown;
}

export interface ContributedEntry {
  readonly extension: string;
  readonly entry: Entry;
}

export interface MergedEntry {
  readonly entry: Entry;
  /** The user's own settings chose the preset and every address, so its default variable and files may be used. */
  readonly trusted: boolean;
  /** An extension had a say in the addresses. */
  readonly contributed?: true;
}

const ADDRESS_FIELDS = ['issuer', 'discoveryUrl', 'baseUrl', 'tenant', 'endpoints'] as const;

function parseContributed(key: string, value: unknown, extension: string): Entry | TokenFlowError {
  const forbidden = MACHINE_FIELDS.find((field) => isRecord(value) && field in value);
  if (forbidden) return new TokenFlowError('contributionForbidden', { key, field: forbidden, extension });
  const entry = parseEntry(key, value);
  return isTokenFlowError(entry) ? blameExtension(entry, key, extension) : entry;
}

/** The user cannot mend a manifest, so the message names the extension instead of the setting. */
export function blameExtension(problem: TokenFlowError, key: string, extension: string): TokenFlowError {
  const field = problem.details.field ?? key;
  return new TokenFlowError('contributionInvalid', { key, field, extension }, { cause: problem });
}

/** Where two extensions want one key, the first by id has it, so that the order of activation does not matter. */
export function readContributions(
  contributions: readonly Contribution[],
  problems: TokenFlowError[],
): Map<string, ContributedEntry> {
  const entries = new Map<string, ContributedEntry>();
  const id = (contribution: Contribution): string => contribution.extensionId.toLowerCase();
  for (const { extensionId: extension, providers } of contributions.toSorted((a, b) => (id(a) < id(b) ? -1 : 1))) {
    if (!isRecord(providers)) {
      if (providers !== undefined) problems.push(new TokenFlowError('providersNotAMap', { source: extension }));
      continue;
    }
    for (const [key, value] of Object.entries(providers)) {
      const owner = BUILT_IN_KEYS.includes(key) ? 'TokenFlow' : entries.get(key)?.extension;
      const entry = owner
        ? new TokenFlowError('contributionKeyTaken', { key, extension, owner })
        : parseContributed(key, value, extension);
      if (isTokenFlowError(entry)) problems.push(entry);
      else entries.set(key, { extension, entry });
    }
  }
  return entries;
}

/** The user's fields win. Installing an extension never moves a provider that the user has set up in full. */
export function mergeEntries(key: string, own: Entry, contributed: ContributedEntry): MergedEntry | TokenFlowError {
  const { extension, entry: offered } = contributed;
  const discovered = own.discoveryUrl ?? own.issuer;
  const whole = (own.preset ?? discovered ?? own.endpoints ?? own.mcp) !== undefined && !missingField(key, own);
  if (whole) {
    const { label, clientId, scopes, scopeSeparator, resource, useIdToken } = offered;
    const { flow, redirectUri, params, showSignIn } = offered;
    // Beside an issuer, a preset brings a dialect and no address.
    const preset = own.preset ?? (discovered === undefined ? undefined : offered.preset);
    const defaults = { label, clientId, scopes, scopeSeparator, resource, useIdToken, flow, redirectUri, params };
    return { entry: { ...defaults, showSignIn, ...own, preset }, trusted: preset === own.preset };
  }
  const endpoints = (own.endpoints ?? offered.endpoints) && { ...offered.endpoints, ...own.endpoints };
  const ownServer =
    (own.baseUrl ?? own.tenant) !== undefined &&
    offered.endpoints === undefined &&
    ADDRESS_FIELDS.every((field) => offered[field] === undefined || own[field] !== undefined);
  const field = (['tokenEnv', 'clientSecretEnv', 'hostsFile'] as const).find((name) => own[name] !== undefined);
  if (field && !ownServer) return new TokenFlowError('entryNeedsOwnAddress', { key, field, extension });
  return { entry: { ...offered, ...own, endpoints }, trusted: false, contributed: true };
}
