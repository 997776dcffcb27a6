import type { FileCredential } from '../../files/credential.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Notes } from '../storage/notes.ts';
import { Marks } from './marks.ts';

/** How a file names an account, which is all that is known of it before its token is sent. */
export function nameOf({ host, user }: FileCredential): string {
  return `${host} ${user?.toLowerCase() ?? ''}`;
}

/** The user's answers to the offer of an account from Copilot's files. */
export class Consent {
  readonly #accepted: Marks;
  readonly #declined: Marks;

  constructor(notes: Notes, provider: Provider) {
    this.#accepted = new Marks(notes, `accepted ${provider.key}`);
    this.#declined = new Marks(notes, `declined ${provider.key}`);
  }

  get hasAccepted(): boolean {
    return this.#accepted.words().length > 0;
  }

  acceptedAccount(credential: FileCredential): string | undefined {
    return this.#accepted.get(nameOf(credential));
  }

  isDeclined(credential: FileCredential): boolean {
    return this.#declined.has(nameOf(credential));
  }

  accept(credential: FileCredential, accountId: string): void {
    this.#accepted.set(nameOf(credential), accountId);
  }

  decline(credential: FileCredential): void {
    this.#declined.set(nameOf(credential));
  }

  withdraw(accountId: string): void {
    this.#accepted.replace(accountId);
  }
}
