import { waitAtMost } from '../../base/clock.ts';
import { challengeParam } from '../../oauth/challenge.ts';
import { splitList } from '../../oauth/fields.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Session } from '../../sessions/session.ts';
import type { ProgramServices } from '../program-services.ts';
import type { HeldReply } from './forward.ts';

const ANSWER_WAIT_MS = 300_000;
/** A server that names new scopes each time gets no further than this. */
const MOST_QUESTIONS = 3;

/** The scopes that a 403 asks for (RFC 6750 §3.1), if it does. */
export function scopesWanted({ status, headers }: HeldReply): string[] {
  const challenge = String(headers['www-authenticate']);
  const lacksScope = status === 403 && challengeParam(challenge, 'error') === 'insufficient_scope';
  return lacksScope ? splitList(challengeParam(challenge, 'scope') ?? '') : [];
}

/** Asks the user for the scopes that an MCP server misses, once for each set of them. */
export class WiderScopes {
  readonly #services: ProgramServices;
  /** By provider key, and then by the scopes. */
  readonly #asked = new Map<string, Map<string, Promise<void>>>();

  constructor(services: ProgramServices) {
    this.#services = services;
  }

  /** Settles when the user has answered, or when there is nothing to ask. */
  async request(provider: Provider, session: Session, wanted: readonly string[]): Promise<void> {
    const asked = this.#asked.get(provider.key) ?? new Map<string, Promise<void>>();
    this.#asked.set(provider.key, asked);
    const name = wanted.toSorted().join(' ');
    // What was asked for and withheld would be withheld again.
    const present = [...session.scopes, ...(session.tokens.scopes ?? [])];
    if (!asked.has(name) && asked.size < MOST_QUESTIONS && !wanted.every((scope) => present.includes(scope))) {
      asked.set(name, this.#services.prompts.widenScopes(provider, session, [...new Set([...present, ...wanted])]));
    }
    await waitAtMost(this.#services.clock, ANSWER_WAIT_MS, asked.get(name) ?? Promise.resolve());
  }
}
