import type { Provider } from '../../providers/provider.ts';
import type { Notes } from '../storage/notes.ts';
import { digest, Marks } from './marks.ts';

/** `refused`: the token works, but the provider's exchange will not take it. */
export type Refusal = 'rejected' | 'refused';

const SIGNED_OUT = 'signedOut';
const ACCOUNT = 'account ';

/** What is known of the tokens that were found in files for one provider, so that each is sent only once. */
export class Verdicts {
  readonly #marks: Marks;
  /** A refusal holds only for the settings that led to it. */
  readonly #settings: string;

  constructor(notes: Notes, provider: Provider) {
    this.#marks = new Marks(notes, `verdicts ${provider.key}`, SIGNED_OUT);
    this.#settings = digest(provider.fingerprint);
  }

  accountOf(token: string): string | undefined {
    const word = this.#marks.get(token);
    return word?.startsWith(ACCOUNT) ? word.slice(ACCOUNT.length) : undefined;
  }

  is(token: string, refusal: Refusal): boolean {
    return this.#marks.get(token) === `${refusal} ${this.#settings}`;
  }

  isSignedOut(token: string): boolean {
    return this.#marks.get(token) === SIGNED_OUT;
  }

  /** Whether the token may be linked without the user asking for it. */
  isOpen(token: string): boolean {
    return !this.isSignedOut(token) && !this.is(token, 'rejected') && !this.is(token, 'refused');
  }

  identified(token: string, accountId: string): void {
    this.#marks.set(token, ACCOUNT + accountId);
  }

  refuse(token: string, refusal: Refusal): void {
    this.#marks.set(token, `${refusal} ${this.#settings}`);
  }

  /** With an account, its other tokens are signed out too, or the next one would take this one's place. */
  signOut(token: string, accountId?: string): void {
    this.#marks.set(token, SIGNED_OUT);
    if (accountId !== undefined) this.#marks.replace(ACCOUNT + accountId, SIGNED_OUT);
  }
}
