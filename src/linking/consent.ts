import type { FileCredential } from '../files/credential.ts';
import type { Provider } from '../providers/provider.ts';
import type { SharedLists } from '../storage/shared-lists.ts';
import { SharedMap } from '../storage/shared-map.ts';

/** How a file names an account, which is all that is known of it before its token is sent. */
export function nameOf({ host, user }: FileCredential): string {
  return `${host} ${user?.toLowerCase() ?? ''}`;
}

/** The user's answers to the offer of an account from Copilot's files. */
export class Consent {
  readonly #accepted: SharedMap;
  readonly #declined: SharedMap;

  constructor(lists: SharedLists, provider: Provider) {
    this.#accepted = new SharedMap(lists, `accepted ${provider.key}`);
    this.#declined = new SharedMap(lists, `declined ${provider.key}`);
  }

  get hasAccepted(): boolean {
    return this.#accepted.values().length > 0;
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
