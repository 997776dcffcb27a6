import { authentication } from 'vscode';
import { sleep } from '../base/clock.ts';
import type { Disposable } from '../base/emitter.ts';
import { toTokenFlowError } from '../base/error.ts';
import type { Provider } from '../providers/provider.ts';
import { sameScopes } from '../sessions/matching.ts';
import type { SessionChange } from '../sessions/store.ts';
import { Authentication } from './authentication.ts';
import { providerId } from './provider-id.ts';
import type { Services } from './services.ts';
import type { SignIns } from './sign-in/sign-ins.ts';
import { plain } from './text.ts';

/** The editor adds an account's row a moment after the event, and can remove it only then. */
const ROW_DELAY_MS = 100;

interface Registration {
  readonly label: string;
  readonly adapter: Authentication;
  readonly handle: Disposable;
  /** Set while the Accounts menu has our "Sign in with" entry. */
  menuScopes: readonly string[] | undefined;
}

/** The editor joins an entry's scopes with spaces and splits them again, so none become one empty scope. */
function asFiled(scopes: readonly string[]): string[] {
  return scopes.join(' ').split(' ');
}

/** Keeps the editor's list of providers, and their entries in the Accounts menu, in step with ours. */
export class Registrations implements Disposable {
  readonly #services: Services;
  readonly #signIns: SignIns;
  readonly #registered = new Map<string, Registration>();
  readonly #subscriptions: Disposable[];
  #queue: Promise<unknown>;
  #disposed = false;

  constructor(services: Services, signIns: SignIns) {
    this.#services = services;
    this.#signIns = signIns;
    const { sessions, settings, ready } = services;
    // No caller gets an answer before this, so the sessions that were loaded are no change to anyone.
    this.#queue = ready.then(() =>
      this.#subscriptions.push(sessions.store.onDidChange((change) => this.#announce(change))),
    );
    this.#subscriptions = [settings.onDidChange(() => this.#update()), signIns.onDidEnd(() => this.#update())];
    this.#update();
  }

  dispose(): void {
    this.#disposed = true;
    for (const subscription of this.#subscriptions) subscription.dispose();
    for (const key of this.#registered.keys()) this.#unregister(key);
  }

  #announce(change: SessionChange): void {
    const registration = this.#registered.get(change.key);
    if (!registration) return;
    registration.adapter.announce(change, registration.menuScopes);
    if (change.added.length > 0) registration.menuScopes = undefined;
    if (change.removed.length > 0) this.#update();
  }

  /** New providers are registered at once, since a caller may be waiting; the menu has to wait for storage. */
  #update(): void {
    const { sessions, log } = this.#services;
    for (const provider of sessions.store.providers()) this.#register(provider);
    this.#queue = this.#queue
      .then(() => Promise.all([...this.#registered].map(([key, registration]) => this.#align(key, registration))))
      .catch((error: unknown) => log.error(`Accounts menu: ${toTokenFlowError(error).message}`));
  }

  async #align(key: string, registration: Registration): Promise<void> {
    const { sessions, clock } = this.#services;
    const { adapter, menuScopes, label } = registration;
    const wanted = sessions.store.provider(key);
    if (
      menuScopes &&
      !(wanted?.showSignIn && wanted.label === label && sameScopes(asFiled(wanted.scopes), menuScopes))
    ) {
      registration.menuScopes = undefined;
      adapter.announcePlaceholder('added', menuScopes);
      await sleep(clock, ROW_DELAY_MS);
      adapter.announcePlaceholder('removed', menuScopes);
    }
    const provider = sessions.store.provider(key);
    if (provider?.label !== label) this.#unregister(key);
    if (!provider || this.#disposed) return;
    const current = this.#register(provider);
    if (current.menuScopes || !provider.showSignIn || sessions.store.live(key).length > 0) return;
    // The editor would hold the request back until the sign-in ends, and then ask the user to grant us access.
    if (this.#signIns.isRunning(key)) return;
    current.menuScopes = asFiled(provider.scopes);
    // A request that may not prompt is what puts the entry in the menu.
    authentication
      .getSession(providerId(key), provider.scopes, {})
      .then(undefined, () => (current.menuScopes = undefined));
  }

  #register({ key, label }: Provider): Registration {
    let registration = this.#registered.get(key);
    if (!registration) {
      const adapter = new Authentication(key, this.#services, this.#signIns);
      const handle = authentication.registerAuthenticationProvider(providerId(key), plain(label), adapter, {
        supportsMultipleAccounts: true,
      });
      registration = { label, adapter, handle, menuScopes: undefined };
      this.#registered.set(key, registration);
    }
    return registration;
  }

  #unregister(key: string): void {
    const registration = this.#registered.get(key);
    this.#registered.delete(key);
    registration?.handle.dispose();
    registration?.adapter.dispose();
  }
}
