import type { PublishedFormat } from '../../files/publish.ts';
import { fileStamp } from '../../files/watch.ts';
import type { Tokens } from '../../oauth/tokens.ts';
import { digest } from './marks.ts';
import type { SharingServices } from './services.ts';

/** A `tokenFile` or `jsonFile`. Any window may write it, and each removes only what some window wrote. */
export class PublishedFile {
  readonly #services: SharingServices;
  readonly #file: string;
  readonly #format: PublishedFormat;
  readonly #current: () => Tokens | undefined;
  /** Holds the digests of the token being written and the one before it, since the write may fail. */
  readonly #note: string;
  #written: string | undefined;

  constructor(services: SharingServices, file: string, format: PublishedFormat, current: () => Tokens | undefined) {
    this.#services = services;
    this.#file = file;
    this.#format = format;
    this.#current = current;
    this.#note = `published ${file}`;
  }

  /** A file that is missing is written again. One that another program overwrote waits for the next token. */
  async stamp(): Promise<string> {
    return String((await fileStamp(this.#file)) !== '');
  }

  async serve(): Promise<void> {
    if (this.#written === JSON.stringify(this.#current()) && (await fileStamp(this.#file)) !== '') return;
    const { publishToken } = await import('../../files/publish.ts');
    await this.#locked(async () => {
      // Read under the lock, so that a slow window cannot put an older token over a newer one.
      const tokens = this.#current();
      if (!tokens) return;
      const mark = digest(tokens.accessToken);
      await publishToken(this.#file, this.#format, tokens, (previous) => {
        const marks = previous === undefined || !this.#isOurs(previous) ? [mark] : [digest(previous), mark];
        this.#services.sessions.notes.update(this.#note, (old) => (old.at(-1) === mark ? undefined : marks));
      });
      this.#written = JSON.stringify(tokens);
    });
  }

  /** `evenIfSignedIn`: the setting that names this file is gone. */
  async withdraw(evenIfSignedIn: boolean): Promise<void> {
    this.#written = undefined;
    const { notes } = this.#services.sessions;
    if (notes.get(this.#note).length === 0) return;
    const { unpublishToken } = await import('../../files/publish.ts');
    await this.#locked(async () => {
      if (!evenIfSignedIn && this.#current()) return;
      await unpublishToken(this.#file, this.#format, (token) => this.#isOurs(token));
      notes.update(this.#note, (old) => (old.length > 0 ? [] : undefined));
    });
  }

  #isOurs(token: string): boolean {
    return this.#services.sessions.notes.get(this.#note).includes(digest(token));
  }

  #locked(work: () => Promise<void>): Promise<void> {
    const { vault } = this.#services.sessions;
    return vault.locks.run(`publish-${digest(this.#file)}`, () => {
      vault.sync();
      return work();
    });
  }
}
