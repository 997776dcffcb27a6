import { RetryingTask } from '../base/retrying-task.ts';
import { readHostsFile } from '../files/hosts-file.ts';
import { ProblemReporter } from '../storage/problem-reporter.ts';
import type { LinkingServices } from './services.ts';
import { WrittenTokens } from './written-tokens.ts';

/** A hosts.json that is no longer in use. Our token is taken out, since nothing would renew it or sign it out there. */
export class AbandonedFile {
  readonly file: string;
  readonly reporter: ProblemReporter;
  readonly task: RetryingTask;
  readonly #written: WrittenTokens;
  #cleared = false;

  constructor(services: LinkingServices, file: string) {
    this.file = file;
    this.#written = new WrittenTokens(services, file);
    this.reporter = new ProblemReporter(services, `write ${file}`);
    this.task = new RetryingTask(services, () => this.#pass());
  }

  dispose(): Promise<void> {
    this.reporter.dispose();
    return this.task.dispose();
  }

  async #pass(): Promise<void> {
    if (this.#cleared) return;
    await this.task.attempt('remove', async () => {
      if (await this.#holdsOurs()) await this.#written.locked(() => this.#written.remove(() => !this.task.disposed));
      this.#cleared = true;
    });
    this.reporter.set(this.task.errors(['remove']));
  }

  async #holdsOurs(): Promise<boolean> {
    if (this.#written.sessionIds().length === 0) return false;
    const { credentials, problems } = await readHostsFile(this.file);
    const passing = problems.find(({ retryable }) => retryable);
    if (passing) throw passing;
    return credentials.some(({ token }) => this.#written.has(token));
  }
}
