import { isDeepStrictEqual } from 'node:util';
import { l10n } from 'vscode';
import { TokenFlowError } from '../base/error.ts';
import { isRecord } from '../base/guards.ts';
import type { Contribution } from '../providers/contributions.ts';
import { BUILT_IN_KEYS } from '../providers/entry.ts';

const LONGEST_ID = 200;
const LONGEST_JSON = 100_000;
const MOST_PROVIDERS = 100;

/** One call of `tokenflow.declareProviders`. */
export interface Declaration extends Contribution {
  readonly providers: Readonly<Record<string, unknown>>;
}

/** Checks the command's arguments as a whole. Each entry is checked later, as a manifest's is. */
export function readDeclaration(extensionId: unknown, entries: unknown): Declaration {
  if (typeof extensionId !== 'string' || extensionId.trim() === '' || extensionId.length > LONGEST_ID) {
    throw new Error(l10n.t("The first argument must be your extension's id, of at most {0} characters.", LONGEST_ID));
  }
  // A caller in this extension host passes its own object, and could change it afterwards.
  const json = toJson(entries);
  if (json.length > LONGEST_JSON) {
    throw new Error(l10n.t('The entries are longer than {0} characters of JSON.', LONGEST_JSON));
  }
  const providers: unknown = JSON.parse(json);
  if (!isRecord(providers)) {
    throw new Error(l10n.t('The second argument must be a JSON object, with one key for each provider.'));
  }
  // A command cannot know its caller, so no message may blame an installed extension on the id's word alone.
  return { extensionId: l10n.t('{0} (unverified)', extensionId), providers };
}

function toJson(value: unknown): string {
  try {
    // In an array, what has no JSON form becomes `null`.
    return JSON.stringify([value]).slice(1, -1);
  } catch {
    return 'null';
  }
}

function holderOf(key: string, manifests: readonly Contribution[]): Declaration | undefined {
  for (const { extensionId, providers } of manifests) {
    if (isRecord(providers) && Object.hasOwn(providers, key)) return { extensionId, providers };
  }
  return undefined;
}

/** The entries that were declared by command in this window. They last until it reloads. */
export class Declarations {
  readonly #byKey = new Map<string, Declaration>();

  /** Manifests go first, even one that is installed after the declaration. */
  beside(manifests: readonly Contribution[]): Contribution[] {
    return [...this.#byKey].flatMap(([key, declaration]) => (holderOf(key, manifests) ? [] : declaration));
  }

  /** Takes in the entries whose keys are free. One that repeats the entry which has its key is no conflict. */
  add(declaration: Declaration, manifests: readonly Contribution[]): { added: string[]; conflicts: TokenFlowError[] } {
    const { extensionId: extension, providers } = declaration;
    if (new Set([...this.#byKey.keys(), ...Object.keys(providers)]).size > MOST_PROVIDERS) {
      throw new Error(l10n.t('At most {0} providers can be declared in one window.', MOST_PROVIDERS));
    }
    const added: string[] = [];
    const conflicts: TokenFlowError[] = [];
    for (const [key, entry] of Object.entries(providers)) {
      const owner = this.#otherOwner(key, entry, manifests);
      if (owner !== undefined) conflicts.push(new TokenFlowError('contributionKeyTaken', { key, extension, owner }));
      else if (!this.#byKey.has(key) && !holderOf(key, manifests)) {
        this.#byKey.set(key, { extensionId: extension, providers: { [key]: entry } });
        added.push(key);
      }
    }
    return { added, conflicts };
  }

  remove(key: string): void {
    this.#byKey.delete(key);
  }

  /** Who has this key with another entry, in words for a message. */
  #otherOwner(key: string, entry: unknown, manifests: readonly Contribution[]): string | undefined {
    if (BUILT_IN_KEYS.includes(key)) return 'TokenFlow';
    const manifest = holderOf(key, manifests);
    const holder = manifest ?? this.#byKey.get(key);
    if (!holder || isDeepStrictEqual(holder.providers[key], entry)) return undefined;
    return manifest ? holder.extensionId : l10n.t('an earlier declaration by {0}', holder.extensionId);
  }
}
