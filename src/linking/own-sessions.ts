import type { Provider } from '../providers/provider.ts';
import { Choices } from '../sessions/choices.ts';
import type { Session } from '../sessions/session.ts';
import type { LinkingServices } from './services.ts';
import type { WatchedSource } from './watched-source.ts';

/** A token from the environment stays off the disk, and one from a file is there already. */
const OWN_ORIGINS: readonly Session['origin'][] = ['signIn', 'token', 'import'];

export interface Own {
  readonly provider: Provider;
  readonly session: Session;
}

/** Our own sign-ins to the hosts of a hosts.json, and which of them may have each host's entry. */
export class OwnSessions {
  readonly #services: LinkingServices;
  readonly #watched: WatchedSource;

  constructor(services: LinkingServices, watched: WatchedSource) {
    this.#services = services;
    this.#watched = watched;
  }

  live(sessionId: string): Own | undefined {
    return this.#own(this.#watched.providers).find(({ session }) => session.id === sessionId);
  }

  /**
   * The sessions that may have a host's entry. It stays with the one that had it last, also after Copilot has moved it
   * into its database, and with that one's account while it is refused or has ended. After a sign-out, no other account
   * gets it unless the user chooses that one.
   */
  candidates(host: string): Own[] {
    const providers = this.providersOf(host);
    const own = this.#own(providers);
    const last = this.#lastWritten(host);
    if (!last) {
      const { published } = new Choices(this.#services);
      const chosen = providers.flatMap(({ key }) => published.get(key) ?? []);
      return own.filter(({ session }) => chosen.length === 0 || chosen.includes(session.account.id));
    }
    const incumbent = this.live(last.id);
    return incumbent ? [incumbent] : own.filter(({ session }) => session.account.id === last.account.id);
  }

  providersOf(host: string): Provider[] {
    return this.#watched.providers.filter((provider) => provider.host === host);
  }

  /** Notes the account that has a host's entry as the user's choice, unless there is one. */
  noteChoice(host: string): void {
    const last = this.#lastWritten(host);
    const { published } = new Choices(this.#services);
    if (last && !published.has(last.provider)) published.set(last.provider, last.account.id);
  }

  #own(providers: readonly Provider[]): Own[] {
    const { sessions } = this.#services;
    return providers.flatMap((provider) =>
      sessions
        .live(provider.key)
        .flatMap((session) => (OWN_ORIGINS.includes(session.origin) ? { provider, session } : [])),
    );
  }

  #lastWritten(host: string): Session | undefined {
    const { sessions } = this.#services;
    const keys = this.providersOf(host).map(({ key }) => key);
    return this.#watched.written
      .sessionIds()
      .flatMap((id) => sessions.get(id) ?? [])
      .findLast((session) => keys.includes(session.provider) && sessions.ownerOf(session));
  }
}
