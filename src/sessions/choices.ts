import type { Disposable } from '../base/emitter.ts';
import type { Provider } from '../providers/provider.ts';
import type { LinkableSessions, Sessions } from './sessions.ts';
import type { SharedLists } from '../storage/shared-lists.ts';
import { SharedMap } from '../storage/shared-map.ts';

/** What the user has decided about the programs that get tokens. All windows share it. */
export class Choices {
  /** By provider key, the id of the account that `publish` serves, and that may take over a hosts.json. */
  readonly published: SharedMap;
  /** By provider key, the id of the account that the command line and the relay serve. */
  readonly forPrograms: SharedMap;
  readonly #consents: SharedMap;
  readonly #lists: SharedLists;
  readonly #sessions: Sessions;

  constructor({ lists, sessions }: { lists: SharedLists; sessions: Sessions }) {
    this.published = new SharedMap(lists, 'published accounts');
    this.forPrograms = new SharedMap(lists, 'program accounts');
    this.#consents = new SharedMap(lists, 'command line consents');
    this.#lists = lists;
    this.#sessions = sessions;
  }

  /** Whether the command line may get this provider's tokens. `undefined`: the user has not said. */
  consent({ key, host, settings }: Provider): boolean | undefined {
    if (settings.entry.cli !== undefined) return settings.entry.cli;
    const answer = this.#consents.get(`${key} ${host}`);
    return answer === undefined ? undefined : answer === 'yes';
  }

  /** `undefined` has the user asked again. */
  setConsent({ key, host }: Provider, isGiven: boolean | undefined): void {
    if (isGiven === undefined) this.#consents.delete(`${key} ${host}`);
    else this.#consents.set(`${key} ${host}`, isGiven ? 'yes' : 'no');
  }

  /** True once, in one window, until the next sign-in to that provider. */
  claimSignInPrompt(key: string): boolean {
    const claim = (keys: readonly string[]): string[] | undefined => (keys.includes(key) ? undefined : [...keys, key]);
    return !this.#lists.get('sign-in prompts').includes(key) && this.#lists.update('sign-in prompts', claim);
  }

  releaseSignInPrompt(key: string): void {
    if (!this.#lists.get('sign-in prompts').includes(key)) return;
    this.#lists.update('sign-in prompts', (keys) => keys.filter((other) => other !== key));
  }

  /** With nobody signed in, the user's next sign-in is a choice of its own. */
  forgetAccountsIfNone(key: string): void {
    if (this.#sessions.all().some(({ provider }) => provider === key)) return;
    this.published.delete(key);
    this.forPrograms.delete(key);
  }
}

/** Drops the choices that a sign-in or a sign-out outdates, also while no program is being served. */
export function keepChoicesCurrent(services: { lists: SharedLists; sessions: LinkableSessions }): Disposable[] {
  const choices = new Choices(services);
  const { sessions } = services;
  return [
    sessions.onDidChange(({ key, added }) => added.length > 0 && choices.releaseSignInPrompt(key)),
    sessions.onWillSignOut(({ provider }) => queueMicrotask(() => choices.forgetAccountsIfNone(provider))),
  ];
}
