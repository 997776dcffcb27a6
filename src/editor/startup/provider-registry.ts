import {
  authentication,
  CancellationError,
  EventEmitter,
  type AuthenticationProvider,
  type AuthenticationProviderAuthenticationSessionsChangeEvent as ChangeEvent,
  type AuthenticationProviderSessionOptions as Options,
  type AuthenticationSession,
} from 'vscode';
import type { Disposable } from '../../base/emitter.ts';
import { providerId } from '../provider-id.ts';

/** As in `contributes.authentication`. */
const BUILT_IN_LABELS = { github: 'GitHub', copilot: 'GitHub Copilot' };

export interface Waking {
  /** Settles when it is known whether anything is stored, and TokenFlow has started if so. */
  readonly decided: Promise<void>;
  start(): unknown;
}

function register(key: string, label: string, provider: AuthenticationProvider): Disposable {
  const options = { supportsMultipleAccounts: true };
  return authentication.registerAuthenticationProvider(providerId(key), label, provider, options);
}

/** Answers for a built-in provider while nothing else is loaded, and passes the calls on from then on. */
class StandIn implements AuthenticationProvider {
  readonly label: string;
  readonly #waking: Waking;
  readonly #change = new EventEmitter<ChangeEvent>();
  readonly #handle: Disposable;
  #real: AuthenticationProvider | undefined;
  #hasAnswered = false;

  readonly onDidChangeSessions = this.#change.event;

  constructor(key: string, label: string, waking: Waking) {
    this.label = label;
    this.#waking = waking;
    this.#handle = register(key, label, this);
  }

  async getSessions(scopes: readonly string[] | undefined, options: Options): Promise<AuthenticationSession[]> {
    await this.#waking.decided;
    this.#hasAnswered ||= !this.#real;
    return this.#real?.getSessions(scopes, options) ?? [];
  }

  async createSession(scopes: readonly string[], options: Options): Promise<AuthenticationSession> {
    this.#waking.start();
    if (!this.#real) throw new CancellationError();
    return this.#real.createSession(scopes, options);
  }

  async removeSession(id: string): Promise<void> {
    await this.#real?.removeSession(id);
  }

  handOver(real: AuthenticationProvider): void {
    this.#real = real;
    real.onDidChangeSessions((change) => this.#change.fire(change));
    if (!this.#hasAnswered) return;
    // The editor has been told that there are none.
    void real.getSessions(undefined, {}).then((added) => {
      if (added.length > 0) this.#change.fire({ added, changed: [], removed: [] });
    });
  }

  dispose(): void {
    this.#handle.dispose();
    this.#change.dispose();
  }
}

/** Registers providers with the editor. One that has a stand-in takes that over, so no call under way is cut off. */
export class ProviderRegistry implements Disposable {
  readonly #standIns = new Map<string, StandIn>();

  addStandIns(waking: Waking): void {
    for (const [key, label] of Object.entries(BUILT_IN_LABELS))
      this.#standIns.set(key, new StandIn(key, label, waking));
  }

  register(key: string, label: string, provider: AuthenticationProvider): Disposable {
    const standIn = this.#standIns.get(key);
    this.#standIns.delete(key);
    if (standIn?.label === label) {
      standIn.handOver(provider);
      return standIn;
    }
    standIn?.dispose();
    return register(key, label, provider);
  }

  /** Removes the stand-ins that no provider has taken over. */
  dispose(): void {
    for (const standIn of this.#standIns.values()) standIn.dispose();
    this.#standIns.clear();
  }
}
