import { Emitter, type Disposable } from '../base/emitter.ts';
import type { Provider } from '../providers/provider.ts';
import type { Providers } from '../providers/providers.ts';
import { sameScopes } from './matching.ts';
import { served, signedOutBy, type Session } from './session.ts';
import { recordId, type SessionVault } from './stored-records.ts';

/** A change that consumers of one provider can see. */
export interface SessionChange {
  readonly key: string;
  readonly added: Session[];
  readonly changed: Session[];
  readonly removed: Session[];
}

/** The stored sessions, seen through today's providers. */
export class SessionStore {
  readonly #vault: SessionVault;
  readonly #change = new Emitter<SessionChange>();
  readonly #update = new Emitter();
  readonly #providers: Providers;
  readonly #subscriptions: Disposable[];
  #live = new Map<string, Session[]>();
  #refused: Session[] = [];
  #isLinked: (session: Session) => boolean = () => false;

  readonly onDidChange = this.#change.event;
  /** Fires for every change to anything stored, or to the providers. */
  readonly onDidUpdate = this.#update.event;

  constructor(vault: SessionVault, providers: Providers) {
    this.#vault = vault;
    this.#providers = providers;
    this.#subscriptions = [vault.onDidChange(() => this.#index()), providers.onDidChange(() => this.#index())];
    this.#index();
  }

  useLinked(isInUse: (session: Session) => boolean): void {
    this.#isLinked = isInUse;
    this.#index();
  }

  ownerOf(session: Session): Provider | undefined {
    const provider = this.#providers.get(session.provider);
    if (!provider?.owns(session.binding) || (session.origin === 'file' && !this.#isLinked(session))) return undefined;
    const upstream = session.origin === 'upstream' ? this.get(session.source ?? '') : undefined;
    return upstream && !this.ownerOf(upstream) ? undefined : provider;
  }

  get(id: string): Session | undefined {
    const value = this.#vault.get(recordId(id));
    return value?.kind === 'session' ? value : undefined;
  }

  all(): Session[] {
    const sessions = [...this.#vault.entries()].flatMap(([, value]) => (value.kind === 'session' ? value : []));
    return sessions.sort((a, b) => (a.id < b.id ? -1 : 1));
  }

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
    for (const subscription of this.#subscriptions) subscription.dispose();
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
