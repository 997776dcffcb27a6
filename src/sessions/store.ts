import { Emitter, type Disposable } from '../base/emitter.ts';
import type { Provider } from '../providers/provider.ts';
import { sameScopes } from './matching.ts';
import { served, signedOutBy, type Session } from './session.ts';
import type { Vault } from './storage/vault.ts';

/** A change that consumers of one provider can see. */
export interface SessionChange {
  readonly key: string;
  readonly added: Session[];
  readonly changed: Session[];
  readonly removed: Session[];
}

export function recordId(sessionId: string): string {
  return `session-${sessionId}`;
}

/** The stored sessions, seen through today's providers. */
export class SessionStore {
  readonly #vault: Vault;
  readonly #change = new Emitter<SessionChange>();
  readonly #update = new Emitter();
  readonly #subscription: Disposable;
  #providers = new Map<string, Provider>();
  #live = new Map<string, Session[]>();
  #refused: Session[] = [];
  #hides: (session: Session) => boolean = () => false;

  readonly onDidChange = this.#change.event;
  /** Fires for every change to anything stored, or to the providers. */
  readonly onDidUpdate = this.#update.event;

  constructor(vault: Vault) {
    this.#vault = vault;
    this.#subscription = vault.onDidChange(() => this.#index());
  }

  setProviders(providers: readonly Provider[]): void {
    this.#providers = new Map(providers.map((provider) => [provider.key, provider]));
    this.#index();
  }

  /** Keeps some sessions stored but out of use, as those of a provider that is not configured are. */
  hide(hides: (session: Session) => boolean): void {
    this.#hides = hides;
    this.#index();
  }

  providers(): Provider[] {
    return [...this.#providers.values()];
  }

  provider(key: string): Provider | undefined {
    return this.#providers.get(key);
  }

  /** The provider that may use this session's tokens, if today's settings have one. */
  ownerOf(session: Session): Provider | undefined {
    const provider = this.#providers.get(session.provider);
    if (!provider?.owns(session.binding) || this.#hides(session)) return undefined;
    const upstream = session.origin === 'upstream' ? this.get(session.source ?? '') : undefined;
    return upstream && !this.ownerOf(upstream) ? undefined : provider;
  }

  get(id: string): Session | undefined {
    const value = this.#vault.get(recordId(id));
    return value?.kind === 'session' ? value : undefined;
  }

  /** Every stored session, also the ended ones and those that no provider owns, in the same order in every window. */
  all(): Session[] {
    const sessions = [...this.#vault.entries()].flatMap(([, value]) => (value.kind === 'session' ? value : []));
    return sessions.sort((a, b) => (a.id < b.id ? -1 : 1));
  }

  /** The sessions that consumers see. */
  live(key: string): readonly Session[] {
    return this.#live.get(key) ?? [];
  }

  /** The sessions that would be live if their next refresh worked. */
  refused(key: string): Session[] {
    return this.#refused.filter((session) => session.provider === key);
  }

  /** The sessions that live on this one's token. */
  dependantsOf(id: string): Session[] {
    return this.all().filter((other) => other.origin === 'upstream' && other.source === id);
  }

  /** Changes the newest copy of a session. False where `change` returned nothing or the session is gone. */
  update(id: string, change: (session: Session) => Session | undefined): boolean {
    return this.#vault.update(recordId(id), (value) => (value?.kind === 'session' ? change(value) : undefined));
  }

  dispose(): void {
    this.#subscription.dispose();
  }

  #isLive(session: Session): boolean {
    const provider = this.ownerOf(session);
    if (!provider || signedOutBy(session)) return false;
    if (session.origin === 'upstream') return this.get(session.source ?? '') !== undefined;
    return !provider.exchange || session.exchanged !== undefined;
  }

  #index(): void {
    const before = this.#live;
    const after = new Map<string, Session[]>();
    const all = this.all();
    this.#refused = all.filter((session) => session.refused && !session.ended && this.ownerOf(session));
    for (const session of all) {
      if (!this.#isLive(session)) continue;
      const siblings = after.get(session.provider) ?? [];
      siblings.push(session);
      after.set(session.provider, siblings);
    }
    this.#live = after;
    for (const key of new Set([...before.keys(), ...after.keys()])) {
      const change = difference(key, before.get(key) ?? [], after.get(key) ?? []);
      if (change.added.length + change.changed.length + change.removed.length > 0) this.#change.fire(change);
    }
    this.#update.fire();
  }
}

function difference(key: string, before: readonly Session[], after: readonly Session[]): SessionChange {
  const old = new Map(before.map((session) => [session.id, session]));
  const added: Session[] = [];
  const changed: Session[] = [];
  for (const session of after) {
    const was = old.get(session.id);
    old.delete(session.id);
    if (!was) added.push(session);
    else if (served(was).accessToken !== served(session).accessToken || !sameScopes(was.scopes, session.scopes)) {
      changed.push(session);
    }
  }
  return { key, added, changed, removed: [...old.values()] };
}
