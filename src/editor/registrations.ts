import { authentication } from 'vscode';
import { sleep } from '../base/clock.ts';
import type { Disposable } from '../base/emitter.ts';
import { toTokenFlowError } from '../base/error.ts';
import type { Provider } from '../providers/provider.ts';
import type { SessionChange } from '../sessions/store.ts';
import { Authentication } from './authentication.ts';
import { providerId } from './provider-id.ts';
import type { Services } from './services.ts';
import type { SignIns } from './sign-in/sign-ins.ts';
import type { ProviderRegistry } from './startup/provider-registry.ts';
import { plain } from './text.ts';

/** The editor adds an account's row a moment after the event, and can remove it only then. */
const ROW_DELAY_MS = 100;

interface Registration {
  readonly label: string;
  readonly adapter: Authentication;
  readonly handle: Disposable;
  /** Set while we want our "Sign in with" entry in the Accounts menu. Settles when the editor has put it there. */
  menuEntry: Promise<void> | undefined;
}

/** Keeps the editor's list of providers, and their entries in the Accounts menu, in step with ours. */
export class Registrations implements Disposable {
  readonly #services: Services;
  readonly #signIns: SignIns;
  readonly #registry: ProviderRegistry;
  readonly #registered = new Map<string, Registration>();
  readonly #subscriptions: Disposable[];
  /** One for each key, because the editor holds up all calls for a provider while it signs in. */
  readonly #queues = new Map<string, Promise<void>>();
  readonly #loaded: Promise<void>;
  #disposed = false;

  constructor(services: Services, signIns: SignIns, registry: ProviderRegistry) {
    this.#registry = registry;
    this.#services = services;
    this.#signIns = signIns;
    const { sessions, settings, ready } = services;
    // No caller gets an answer before this, so the sessions that were loaded are no change to anyone.
    this.#loaded = ready.then(() => {
      this.#subscriptions.push(sessions.onDidChange((change) => this.#announce(change)));
    });
    this.#subscriptions = [settings.onDidChange(() => this.#update()), signIns.onDidEnd(() => this.#update())];
    this.#update();
  }

  /** Resolves when these providers are registered as they are configured now. A new label takes a moment. */
  async settled(keys: readonly string[]): Promise<void> {
    await Promise.all(keys.flatMap((key) => this.#queues.get(key) ?? []));
  }

  dispose(): void {
    this.#disposed = true;
    for (const subscription of this.#subscriptions) subscription.dispose();
    for (const key of this.#registered.keys()) this.#unregister(key);
  }

  #announce(change: SessionChange): void {
    const registration = this.#registered.get(change.key);
    if (!registration) return;
    registration.adapter.announce(change, registration.menuEntry !== undefined);
    if (change.added.length > 0) registration.menuEntry = undefined;
    if (change.removed.length > 0) this.#update();
  }

  /** New providers are registered at once, since a caller may be waiting; the menu has to wait for storage. */
  #update(): void {
    const { providers, log } = this.#services;
    for (const provider of providers.all()) this.#register(provider);
    for (const key of this.#registered.keys()) {
      const aligned = (this.#queues.get(key) ?? this.#loaded)
        .then(() => this.#align(key))
        .catch((error: unknown) => log.error(`Accounts menu: ${toTokenFlowError(error).message}`));
      this.#queues.set(key, aligned);
    }
  }

  async #align(key: string): Promise<void> {
    const { sessions, providers } = this.#services;
    const registration = this.#registered.get(key);
    if (!registration) return;
    const wanted = providers.get(key);
    if (!wanted?.showSignIn || wanted.label !== registration.label) await this.#removeMenuEntry(registration);
    const provider = providers.get(key);
    if (provider?.label !== registration.label) this.#unregister(key);
    if (!provider || this.#disposed) return;
    const current = this.#register(provider);
    if (current.menuEntry || !provider.showSignIn || sessions.live(key).length > 0) return;
    // The editor would hold the request back until the sign-in ends, and then ask the user to grant us access.
    if (this.#signIns.isRunning(key)) return;
    // A request that may not prompt is what puts the entry in the menu. It names no scopes, so that it outlasts a
    // change of them: while an entry is being replaced, choosing it in an open menu does nothing.
    current.menuEntry = Promise.resolve(authentication.getSession(providerId(key), [], {})).then(
      () => undefined,
      () => (current.menuEntry = undefined),
    );
  }

  async #removeMenuEntry(registration: Registration): Promise<void> {
    // An entry that is still on its way would arrive after its removal, and stay.
    await registration.menuEntry;
    if (!registration.menuEntry) return;
    registration.menuEntry = undefined;
    registration.adapter.announcePlaceholder('added');
    await sleep(this.#services.clock, ROW_DELAY_MS);
    registration.adapter.announcePlaceholder('removed');
  }

  #register({ key, label }: Provider): Registration {
    let registration = this.#registered.get(key);
    if (!registration) {
      const adapter = new Authentication(key, this.#services, this.#signIns);
      const handle = this.#registry.register(key, plain(label), adapter);
      registration = { label, adapter, handle, menuEntry: undefined };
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
