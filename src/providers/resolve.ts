import { isTokenFlowError, TokenFlowError } from '../base/error.ts';
import { isRecord } from '../base/guards.ts';
import { blameExtension, type Contribution, mergeEntries, readContributions } from './contributions.ts';
import { BUILT_IN_KEYS, type Entry, missingField, parseEntry } from './entry.ts';
import { Provider, type Environment } from './provider.ts';

export interface Resolution {
  readonly providers: Provider[];
  readonly problems: TokenFlowError[];
}

/** Copilot lives where GitHub lives, unless its own entry names another server. */
function inheritFromGitHub(own: Entry, github: Entry | TokenFlowError): Entry | undefined {
  const ownServer = own.baseUrl ?? own.discoveryUrl ?? own.issuer;
  // With GitHub's entry broken, its host is unknown, and github.com is no safe guess.
  if (isTokenFlowError(github)) return ownServer === undefined ? undefined : own;
  const { baseUrl, issuer, discoveryUrl, clientId, network } = github;
  if (ownServer !== undefined && ownServer !== (baseUrl ?? discoveryUrl ?? issuer))
    return { clientId, network, ...own };
  const endpoints = { ...github.endpoints, ...own.endpoints };
  return { baseUrl, issuer, discoveryUrl, clientId, network, ...own, endpoints };
}

/** A bad entry yields one problem and no provider, and leaves the others alone. */
export function resolveProviders(
  settings: unknown,
  contributions: readonly Contribution[],
  environment: Environment,
): Resolution {
  const providers: Provider[] = [];
  const problems: TokenFlowError[] = [];
  if (!isRecord(settings) && settings !== undefined && settings !== null) {
    problems.push(new TokenFlowError('providersNotAMap', { source: 'tokenflow.providers' }));
  }
  const own = new Map(Object.entries(isRecord(settings) ? settings : {}));
  const contributed = readContributions(contributions, problems);
  const parseOwn = (key: string): Entry | TokenFlowError =>
    parseEntry(key, own.has(key) ? own.get(key) : {}, environment);

  const resolve = (key: string): Provider | TokenFlowError | undefined => {
    const parsed = parseOwn(key);
    if (isTokenFlowError(parsed)) return parsed;
    const entry = key === 'copilot' ? inheritFromGitHub(parsed, whole('github', parseOwn('github'))) : parsed;
    if (!entry) return undefined;
    const offer = contributed.get(key);
    const merged = offer ? mergeEntries(key, entry, offer) : { entry, trusted: true };
    if (isTokenFlowError(merged)) return merged;
    const missing = missingField(key, merged.entry);
    if (missing) return offer && !own.has(key) ? blameExtension(missing, key, offer.extension) : missing;
    const showSignIn = merged.entry.showSignIn ?? own.has(key);
    return new Provider(key, { ...merged, entry: { ...merged.entry, showSignIn } }, environment);
  };

  for (const key of new Set([...BUILT_IN_KEYS, ...own.keys(), ...contributed.keys()])) {
    const result = resolve(key);
    if (isTokenFlowError(result)) problems.push(result);
    else if (result) providers.push(result);
  }
  return { providers, problems };
}

function whole(key: string, entry: Entry | TokenFlowError): Entry | TokenFlowError {
  return isTokenFlowError(entry) ? entry : (missingField(key, entry) ?? entry);
}
