import { Chore } from './chore.ts';
import { Notices } from './notices.ts';
import type { SharingServices } from './services.ts';
import { WrittenTokens } from './written-tokens.ts';

/** A hosts.json that is no longer in use. Our token is taken out, since nothing would renew it or sign it out there. */
export class AbandonedFile {
  readonly file: string;
  readonly notices: Notices;
  readonly chore: Chore;
  readonly #written: WrittenTokens;
  #cleared = false;

  constructor(services: SharingServices, file: string) {
    this.file = file;
    this.#written = new WrittenTokens(services, file);
    this.notices = new Notices(services, `write ${file}`);
    this.chore = new Chore(services, () => this.#pass());
  }

  dispose(): Promise<void> {
    this.notices.dispose();
    return this.chore.dispose();
  }

  async #pass(): Promise<void> {
    if (this.#cleared) return;
    await this.chore.attempt('remove', async () => {
      if (await this.#holdsOurs()) await this.#written.locked(() => this.#written.remove(() => !this.chore.disposed));
      this.#cleared = true;
    });
    this.notices.set(this.chore.errors(['remove']));
  }

  async #holdsOurs(): Promise<boolean> {
    if (this.#written.sessionIds().length === 0) return false;
    const { credentials, problems } = await (await import('../../files/hosts-file.ts')).readHostsFile(this.file);
    const passing = problems.find(({ retryable }) => retryable);
    if (passing) throw passing;
    return credentials.some(({ token }) => this.#written.has(token));
  }
}
