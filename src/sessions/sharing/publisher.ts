import type { Disposable } from '../../base/emitter.ts';
import { TokenFlowError } from '../../base/error.ts';
import { refuseCopilotFolder } from '../../files/paths.ts';
import type { PublishedFormat } from '../../files/publish.ts';
import { watchStamp } from '../../files/watch.ts';
import type { Tokens } from '../../oauth/tokens.ts';
import type { Provider } from '../../providers/provider.ts';
import { match } from '../matching.ts';
import { served, type Session } from '../session.ts';
import { Chore } from './chore.ts';
import { Marks } from './marks.ts';
import { Notices } from './notices.ts';
import { PublishedFile } from './published-file.ts';
import { PublishedSocket } from './published-socket.ts';
import type { SharingServices } from './services.ts';

export interface Target {
  readonly key: string;
  readonly kind: PublishedFormat | 'socket';
  readonly file: string;
}

/** The session that a provider publishes, or why there is none although the user is signed in. */
export function publishedSession(
  { sessions }: SharingServices,
  provider: Provider,
): Session | TokenFlowError | undefined {
  const { store } = sessions;
  const live = store.live(provider.key);
  if (live.length === 0) return undefined;
  const account = provider.publish?.account;
  // Signing in to a second account must not change whose mail a client reads.
  const earlier = new Marks(sessions.notes, 'published accounts').get(provider.key);
  const isNamed = ({ id, label }: Session['account']): boolean =>
    account === undefined ? id === earlier : id === account || label.toLowerCase() === account.trim().toLowerCase();
  let chosen: readonly Session[] = live.filter((session) => isNamed(session.account));
  // A session that is refused or has ended keeps its place until it returns or is signed out.
  const waiting = store
    .all()
    .filter((session) => session.provider === provider.key && store.ownerOf(session) && isNamed(session.account))
    .filter(({ id }) => !chosen.some((session) => session.id === id));
  if (chosen.length === 0) {
    if (waiting.length > 0) return undefined;
    if (account !== undefined) return new TokenFlowError('publishNoSuchAccount', { account });
    if (new Set(live.map((session) => session.account.id)).size > 1)
      return new TokenFlowError('publishWhichAccount', {});
    chosen = live;
  }
  const best = (among: readonly Session[]): Session | undefined => match(provider, among, provider.scopes)[0];
  return best(chosen) ?? (best(waiting) ? undefined : chosen[0]);
}

/** Keeps one file or socket of a provider's `publish` setting in step with its session. */
export class Publisher {
  readonly target: Target;
  readonly notices: Notices;
  readonly chore: Chore;
  readonly #services: SharingServices;
  readonly #outlet: PublishedFile | PublishedSocket;
  #watch: Disposable | undefined;
  #retired = false;

  constructor(services: SharingServices, target: Target) {
    const { key, kind, file } = target;
    const current = (): Tokens | undefined => {
      const session = this.#session();
      return session && served(session);
    };
    this.#services = services;
    this.target = target;
    this.#outlet =
      kind === 'socket'
        ? new PublishedSocket(services, file, () => this.#freshToken())
        : new PublishedFile(services, file, kind, current);
    this.notices = new Notices(services, `publish ${file}`, services.sessions.store.provider(key));
    this.chore = new Chore(services, () => this.#pass());
  }

  /** The window closes: files stay for their readers, and the socket is left to another window. */
  async dispose(): Promise<void> {
    this.#watch?.dispose();
    this.notices.dispose();
    const idle = this.chore.dispose();
    if (this.#outlet instanceof PublishedSocket) this.#outlet.close();
    await idle;
  }

  /** The setting is gone. Settles after the first try; a file that is in use is tried again until `dispose`. */
  retire(): Promise<void> {
    this.#retired = true;
    return this.chore.hurry();
  }

  async #pass(): Promise<void> {
    const { sessions, clock } = this.#services;
    const session = this.#retired ? undefined : this.#session();
    if (!session) {
      this.#watch?.dispose();
      this.#watch = undefined;
      await this.chore.attempt('withdraw', () => this.#outlet.withdraw(this.#retired));
      this.notices.set(this.chore.errors(['withdraw']));
      return;
    }
    new Marks(sessions.notes, 'published accounts').set(this.target.key, session.account.id);
    this.#watch ??= watchStamp(
      clock,
      () => this.#outlet.stamp(),
      () => void this.chore.hurry(),
    );
    await this.chore.attempt('serve', async () => {
      await refuseCopilotFolder(this.target.file, this.#services);
      await this.#outlet.serve();
    });
    this.notices.set(this.chore.errors(['serve']));
  }

  #session(): Session | undefined {
    const provider = this.#services.sessions.store.provider(this.target.key);
    const session = provider && publishedSession(this.#services, provider);
    return session instanceof TokenFlowError ? undefined : session;
  }

  async #freshToken(): Promise<string | undefined> {
    const { sessions } = this.#services;
    const id = this.#session()?.id;
    const session = id === undefined ? undefined : await sessions.fresh(id);
    return session && !sessions.expiry.isSpent(session) ? served(session).accessToken : undefined;
  }
}
