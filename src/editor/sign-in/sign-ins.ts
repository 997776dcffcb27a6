import { commands, type Disposable } from 'vscode';
import { Emitter } from '../../base/emitter.ts';
import type { TokenFlowError } from '../../base/error.ts';
import type { Flow } from '../../providers/preset.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Session } from '../../sessions/session.ts';
import type { Waiting } from './waiting.ts';

export interface SignInOptions {
  readonly scopes: readonly string[];
  readonly account?: Session['account'] | undefined;
  readonly flow?: Flow | undefined;
  readonly askSecret?: boolean;
  /** Goes to the provider, and uses no token that is on this machine already. */
  readonly direct?: boolean;
  /** The session that gets the new tokens, although its scopes differ. */
  readonly replaces?: string;
  /** Set where `tokenflow login` asks. The signal fires when that command ends. */
  readonly terminal?: { readonly signal: AbortSignal; readonly mayOpenBrowser: boolean } | undefined;
}

/** One sign-in from start to end, with its outcome told to the user. */
type Attempt = (key: string, options: SignInOptions) => Promise<Session>;

/** The sign-ins under way in this window. */
export class SignIns implements Disposable {
  /** By provider key: why the latest sign-in in this window failed, and with which settings. */
  readonly failures = new Map<string, { readonly error: TokenFlowError; readonly provider: Provider }>();
  readonly #attempt: Attempt;
  readonly #running = new Map<string, Promise<Session>>();
  readonly #waiting = new Set<Waiting>();
  readonly #change = new Emitter();
  readonly #ended = new Emitter();

  /** Fires when a sign-in starts or stops waiting for the user, and as its time runs down. */
  readonly onDidChange = this.#change.event;
  readonly onDidEnd = this.#ended.event;

  constructor(attempt: Attempt) {
    this.#attempt = attempt;
  }

  /** Signs in, or joins the same sign-in if it is under way. The user has been told of any error that this throws. */
  run(key: string, options: SignInOptions): Promise<Session> {
    const name = [key, ...[...new Set(options.scopes)].sort()].join(' ');
    let running = this.#running.get(name);
    if (!running) {
      running = this.#attempt(key, options).finally(() => {
        this.#running.delete(name);
        this.#ended.fire();
      });
      this.#running.set(name, running);
    }
    return running;
  }

  isRunning(key: string): boolean {
    return [...this.#running.keys()].some((name) => name.split(' ')[0] === key);
  }

  /** For buttons and commands, where nobody waits for the session. */
  async start(key: string, options: SignInOptions): Promise<void> {
    await this.run(key, options).catch(() => undefined);
  }

  again({ provider, scopes, account, origin }: Session): Promise<void> {
    // A variable cannot change while the editor runs, so its successor is asked for as a pasted one's is.
    const flow = origin === 'token' || origin === 'env' ? 'token' : undefined;
    return this.start(provider, { scopes, account, flow });
  }

  /** The latest sign-in that waits for the user, of one provider or of any. */
  waitingFor(key?: string): Waiting | undefined {
    return [...this.#waiting].findLast((waiting) => key === undefined || waiting.provider.key === key);
  }

  setWaiting(waiting: Waiting, waits: boolean): void {
    if (waits) this.#waiting.add(waiting);
    else this.#waiting.delete(waiting);
    void commands.executeCommand('setContext', 'tokenflow.waiting', this.waitingFor()?.kind);
    this.#change.fire();
  }

  dispose(): void {
    for (const waiting of this.#waiting) waiting.cancel();
  }
}
