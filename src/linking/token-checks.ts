import { digest } from '../base/digest.ts';
import type { Provider } from '../providers/provider.ts';
import type { SharedLists } from '../storage/shared-lists.ts';
import { SharedMap } from '../storage/shared-map.ts';

/** `refused`: the token works, but the provider's exchange will not take it. */
export type Unusable = 'rejected' | 'refused';

const SIGNED_OUT = 'signedOut';
const ACCOUNT = 'account ';

/** What is known of the tokens that were found in files for one provider, so that each is sent only once. */
export class TokenChecks {
  readonly #results: SharedMap;
  /** A refusal holds only for the settings that led to it. */
  readonly #settings: string;

  constructor(lists: SharedLists, provider: Provider) {
    this.#results = new SharedMap(lists, `verdicts ${provider.key}`, SIGNED_OUT);
    this.#settings = digest(provider.fingerprint);
  }

  accountOf(token: string): string | undefined {
    const word = this.#results.get(token);
    return word?.startsWith(ACCOUNT) ? word.slice(ACCOUNT.length) : undefined;
  }

  is(token: string, refusal: Unusable): boolean {
    return this.#results.get(token) === `${refusal} ${this.#settings}`;
  }

  isSignedOut(token: string): boolean {
    return this.#results.get(token) === SIGNED_OUT;
  }

  /** Whether the token may be linked without the user asking for it. */
  isOpen(token: string): boolean {
    return !this.isSignedOut(token) && !this.is(token, 'rejected') && !this.is(token, 'refused');
  }

  identified(token: string, accountId: string): void {
    this.#results.set(token, ACCOUNT + accountId);
  }

  refuse(token: string, refusal: Unusable): void {
    this.#results.set(token, `${refusal} ${this.#settings}`);
  }

  /** With an account, its other tokens are signed out too, or the next one would take this one's place. */
  signOut(token: string, accountId?: string): void {
    this.#results.set(token, SIGNED_OUT);
    if (accountId !== undefined) this.#results.replace(ACCOUNT + accountId, SIGNED_OUT);
  }
}
