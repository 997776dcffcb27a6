import type { Disposable } from '../base/emitter.ts';
import { TokenFlowError } from '../base/error.ts';
import { RetryingTask } from '../base/retrying-task.ts';
import { refuseCopilotFolder } from '../files/paths.ts';
import type { PublishedFormat } from '../files/published-file.ts';
import { watchStamp } from '../files/watch.ts';
import type { Tokens } from '../oauth/tokens.ts';
import { served, type Session } from '../sessions/session.ts';
import { ProblemReporter } from '../storage/problem-reporter.ts';
import { Choices } from '../sessions/choices.ts';
import { FileOutput } from './file-output.ts';
import { publishedSession } from './published-session.ts';
import type { ServingServices } from './services.ts';
import { SocketOutput } from './socket-output.ts';

export interface Target {
  readonly key: string;
  readonly kind: PublishedFormat | 'socket';
  readonly file: string;
}

/** Keeps one file or socket of a provider's `publish` setting in step with its session. */
export class OutputUpdater {
  readonly target: Target;
  readonly reporter: ProblemReporter;
  readonly task: RetryingTask;
  readonly #services: ServingServices;
  readonly #output: FileOutput | SocketOutput;
  #watch: Disposable | undefined;
  #retired = false;

  constructor(services: ServingServices, target: Target) {
    const { key, kind, file } = target;
    const current = (): Tokens | undefined => {
      const session = this.#session();
      if (!session || kind !== 'idTokenFile') return session && served(session);
      const { idToken, issuedAt } = session.tokens;
      return idToken === undefined ? undefined : { accessToken: idToken, issuedAt };
    };
    this.#services = services;
    this.target = target;
    this.#output =
      kind === 'socket'
        ? new SocketOutput(services, file, () => this.#freshToken())
        : new FileOutput(services, file, kind, current);
    this.reporter = new ProblemReporter(services, `publish ${file}`, services.providers.get(key));
    this.task = new RetryingTask(services, () => this.#pass());
  }

  /** The window closes: files stay for their readers, and the socket is left to another window. */
  async dispose(): Promise<void> {
    this.#watch?.dispose();
    this.reporter.dispose();
    const idle = this.task.dispose();
    if (this.#output instanceof SocketOutput) this.#output.close();
    await idle;
  }

  /** The setting is gone. Settles after the first try; a file that is in use is tried again until `dispose`. */
  retire(): Promise<void> {
    this.#retired = true;
    return this.task.hurry();
  }

  async #pass(): Promise<void> {
    const { clock } = this.#services;
    const session = this.#retired ? undefined : this.#session();
    if (!session) {
      this.#watch?.dispose();
      this.#watch = undefined;
      await this.task.attempt('withdraw', () => this.#output.withdraw(this.#retired));
      this.reporter.set(this.task.errors(['withdraw']));
      return;
    }
    new Choices(this.#services).published.set(this.target.key, session.account.id);
    this.#watch ??= watchStamp(
      clock,
      () => this.#output.stamp(),
      () => void this.task.hurry(),
    );
    await this.task.attempt('serve', async () => {
      await refuseCopilotFolder(this.target.file, this.#services);
      await this.#output.serve();
    });
    this.reporter.set(this.task.errors(['serve']));
  }

  #session(): Session | undefined {
    const provider = this.#services.providers.get(this.target.key);
    const session = provider && publishedSession(this.#services, provider);
    if (session instanceof TokenFlowError) return undefined;
    return this.target.kind === 'idTokenFile' && session?.tokens.idToken === undefined ? undefined : session;
  }

  async #freshToken(): Promise<string | undefined> {
    const { sessions } = this.#services;
    const id = this.#session()?.id;
    const session = id === undefined ? undefined : await sessions.fresh(id);
    return session && !sessions.healthOf(session).expired ? served(session).accessToken : undefined;
  }
}
