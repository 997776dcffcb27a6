import * as v from 'valibot';
import { ConfigurationTarget, extensions, workspace, type Disposable } from 'vscode';
import { Emitter } from '../base/emitter.ts';
import { TokenFlowError } from '../base/error.ts';
import type { Log } from '../base/log.ts';
import type { CopilotFilesMode } from '../linking/linked-files.ts';
import type { Environment } from '../providers/provider.ts';
import type { Providers } from '../providers/providers.ts';
import { resolveProviders, type Resolution } from '../providers/resolve.ts';
import { Declarations, type Declaration } from './declarations.ts';
import { showProblem, showSettingsProblem } from './notify.ts';
import { manifests, SECTION, writtenProviders } from './startup/configuration.ts';

const ObjectSchema = v.record(v.string(), v.unknown());
/** A mode that is misspelt must not read more than the user meant. */
const ModeSchema = v.fallback(v.picklist(['ask', 'read', 'readWrite', 'off']), 'ask');

export function copilotFilesMode(): CopilotFilesMode {
  return v.parse(ModeSchema, workspace.getConfiguration(SECTION).get('copilotFiles'));
}

export function opensBrowser(): boolean {
  return workspace.getConfiguration(SECTION).get('openBrowser') !== false;
}

/** The user's settings cannot mend these. */
function isExtensionsFault(problem: TokenFlowError): boolean {
  return problem.code.startsWith('contribution');
}

/** Keeps the providers in step with the user's settings, and with other extensions' manifests and declarations. */
export class Settings implements Disposable {
  /** What is wrong with the entries now. */
  problems: readonly TokenFlowError[] = [];
  readonly #environment: Environment;
  readonly #log: Log;
  readonly #providers: Providers;
  readonly #declarations = new Declarations();
  readonly #change = new Emitter();
  readonly #subscriptions: Disposable[];
  #written: unknown;

  readonly onDidChange = this.#change.event;

  constructor(environment: Environment, log: Log, providers: Providers) {
    this.#environment = environment;
    this.#log = log;
    this.#providers = providers;
    this.#subscriptions = [
      workspace.onDidChangeConfiguration((event) => event.affectsConfiguration(SECTION) && this.#load()),
      extensions.onDidChange(() => this.#load()),
    ];
    this.#load();
  }

  /** The user's own entries, as written. */
  entries(): Readonly<Record<string, unknown>> {
    return v.is(ObjectSchema, this.#written) ? this.#written : {};
  }

  /** Also true for an entry with an error, which has no provider. */
  isTaken(key: string): boolean {
    return Object.hasOwn(this.entries(), key) || this.#providers.get(key) !== undefined;
  }

  freeKey(stem: string): string {
    let key = stem;
    for (let number = 2; this.isTaken(key); number++) key = `${stem}-${number}`;
    return key;
  }

  /** Sets these fields of an entry, and leaves its other fields and all other entries as they are. */
  write(key: string, fields: object): Promise<void> {
    const entry = this.entries()[key];
    return this.replace(key, { ...(v.is(ObjectSchema, entry) ? entry : {}), ...fields });
  }

  /** `undefined` removes the entry. */
  async replace(key: string, entry: object | undefined): Promise<void> {
    const all = Object.entries({ ...this.entries(), [key]: entry });
    const next = Object.fromEntries(all.filter(([, value]) => value !== undefined));
    try {
      await workspace.getConfiguration(SECTION).update('providers', next, ConfigurationTarget.Global);
    } catch (cause) {
      // The editor's own words say what is wrong with settings.json, and quote nothing from it.
      throw new TokenFlowError(
        'settingsUnwritable',
        { reason: cause instanceof Error ? cause.message : '' },
        { cause },
      );
    }
    this.#load();
  }

  /** Adds the good entries of a declaration, and returns what is wrong with the others. */
  declare(declaration: Declaration): TokenFlowError[] {
    const { added, conflicts } = this.#declarations.add(declaration, manifests());
    const isAbout = (keys: string[], { details }: TokenFlowError): boolean => keys.includes(String(details.key));
    const faults = this.#resolve().problems.filter((problem) => isExtensionsFault(problem) && isAbout(added, problem));
    // A bad entry does not keep its key from a corrected one.
    for (const { details } of faults) this.#declarations.remove(String(details.key));
    const refusals = [...conflicts, ...faults];
    for (const refusal of refusals) this.#report(refusal);
    if (added.length > faults.length) this.#load();
    // The user's own entry for a key, or a manifest's, may be what keeps its provider away.
    const absent = Object.keys(declaration.providers).filter(
      (key) => !this.#providers.get(key) && !refusals.some((refusal) => isAbout([key], refusal)),
    );
    return [...refusals, ...this.problems.filter((problem) => isAbout(absent, problem))];
  }

  dispose(): void {
    for (const subscription of this.#subscriptions) subscription.dispose();
  }

  #resolve(): Resolution {
    const contributed = manifests();
    return resolveProviders(
      this.#written,
      [...contributed, ...this.#declarations.beside(contributed)],
      this.#environment,
    );
  }

  #report(problem: TokenFlowError): void {
    this.#log.error(`Settings: ${problem.message}`);
    void (isExtensionsFault(problem) ? showProblem(problem) : showSettingsProblem(problem));
  }

  #load(): void {
    this.#written = writtenProviders();
    const { providers, problems } = this.#resolve();
    const known = new Set(this.problems.map((problem) => problem.message));
    this.problems = problems;
    for (const problem of problems) if (!known.has(problem.message)) this.#report(problem);
    // An unchanged provider keeps what it has discovered.
    const current = providers.map((provider) => {
      const old = this.#providers.get(provider.key);
      return old !== undefined && old.fingerprint === provider.fingerprint ? old : provider;
    });
    this.#providers.set(current);
    this.#log.info(`Providers: ${current.map(({ key }) => key).join(', ')}.`);
    this.#change.fire();
  }
}
