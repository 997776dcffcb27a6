import { digest } from '../base/digest.ts';
import { removeHostsEntries } from '../files/hosts-file.ts';
import { SharedMap } from '../storage/shared-map.ts';
import type { LinkingServices } from './services.ts';

/** What all windows know of the tokens that we put into one hosts.json. */
export class WrittenTokens {
  readonly #services: LinkingServices;
  readonly #file: string;
  readonly #sessionIds: SharedMap;
  /** The writes that are not to be tried again. */
  readonly #settled: SharedMap;

  constructor(services: LinkingServices, file: string) {
    this.#services = services;
    this.#file = file;
    this.#sessionIds = new SharedMap(services.lists, `written ${file}`);
    this.#settled = new SharedMap(services.lists, `settled ${file}`);
  }

  /** The sessions whose tokens were written, oldest first. */
  sessionIds(): string[] {
    return this.#sessionIds.values();
  }

  sessionIdOf(token: string): string | undefined {
    return this.#sessionIds.get(token);
  }

  has(token: string): boolean {
    return this.#sessionIds.has(token);
  }

  add(token: string, sessionId: string): void {
    this.#sessionIds.set(token, sessionId);
  }

  /** `rivals` are the other tools' tokens that were there at the time. */
  isSettled(token: string, rivals: readonly string[]): boolean {
    return this.#settled.has(writeId(token, rivals));
  }

  settle(token: string, rivals: readonly string[]): void {
    this.#settled.set(writeId(token, rivals));
  }

  /** Takes those of our tokens out that `isLeftOver` picks. They may be written again. Call it within `locked`. */
  async remove(isLeftOver: (token: string) => boolean): Promise<void> {
    const removed = new Set<string>();
    await removeHostsEntries(this.#file, (token) => {
      if (this.has(token) && isLeftOver(token)) removed.add(token);
      return removed.has(token);
    });
    for (const token of removed) this.#settled.delete(writeId(token, []));
    if (removed.size > 0) this.#services.log.info(`Took our token out of ${this.#file}.`);
  }

  locked(work: () => Promise<void>): Promise<void> {
    return this.#services.locked(`write-${digest(this.#file)}`, work);
  }
}

export function writeId(token: string, rivals: readonly string[]): string {
  return digest([token, ...rivals].join(' '));
}
