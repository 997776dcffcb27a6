import { digest } from '../base/digest.ts';
import { type PublishedFormat, unpublishToken, publishToken } from '../files/published-file.ts';
import { fileStamp } from '../files/watch.ts';
import type { Tokens } from '../oauth/tokens.ts';
import type { ServingServices } from './services.ts';

/** A `tokenFile` or `jsonFile`. Any window may write it, and each removes only what some window wrote. */
export class FileOutput {
  readonly #services: ServingServices;
  readonly #file: string;
  readonly #format: PublishedFormat;
  readonly #current: () => Tokens | undefined;
  /** Holds the digests of the token being written and the one before it, since the write may fail. */
  readonly #listName: string;
  #written: string | undefined;

  constructor(services: ServingServices, file: string, format: PublishedFormat, current: () => Tokens | undefined) {
    this.#services = services;
    this.#file = file;
    this.#format = format;
    this.#current = current;
    this.#listName = `published ${file}`;
  }

  /** A file that is missing is written again. One that another program overwrote waits for the next token. */
  async stamp(): Promise<string> {
    return String((await fileStamp(this.#file)) !== '');
  }

  async serve(): Promise<void> {
    if (this.#written === JSON.stringify(this.#current()) && (await fileStamp(this.#file)) !== '') return;
    await this.#locked(async () => {
      // Read under the lock, so that a slow window cannot put an older token over a newer one.
      const tokens = this.#current();
      if (!tokens) return;
      const mark = digest(tokens.accessToken);
      await publishToken(this.#file, this.#format, tokens, (previous) => {
        const marks = previous === undefined || !this.#isOurs(previous) ? [mark] : [digest(previous), mark];
        this.#services.lists.update(this.#listName, (old) => (old.at(-1) === mark ? undefined : marks));
      });
      this.#written = JSON.stringify(tokens);
    });
  }

  /** `evenIfSignedIn`: the setting that names this file is gone. */
  async withdraw(evenIfSignedIn: boolean): Promise<void> {
    this.#written = undefined;
    const { lists } = this.#services;
    if (lists.get(this.#listName).length === 0) return;
    await this.#locked(async () => {
      if (!evenIfSignedIn && this.#current()) return;
      await unpublishToken(this.#file, this.#format, (token) => this.#isOurs(token));
      lists.update(this.#listName, (old) => (old.length > 0 ? [] : undefined));
    });
  }

  #isOurs(token: string): boolean {
    return this.#services.lists.get(this.#listName).includes(digest(token));
  }

  #locked(work: () => Promise<void>): Promise<void> {
    return this.#services.locked(`publish-${digest(this.#file)}`, work);
  }
}
