import { TokenFlowError } from '../base/error.ts';
import type { Tokens } from '../oauth/tokens.ts';
import type { Provider } from '../providers/provider.ts';
import { serves } from './matching.ts';
import { placeFor, type NewSession, admit } from './new-session.ts';
import type { SessionServices } from './services.ts';
import { renewed, signedOutBy, type Session } from './session.ts';
import type { SessionStore } from './store.ts';
import { recordId } from './stored-records.ts';

/** Takes the place of the account's session with the same scopes, and of ended ones that it makes needless. */
export async function storeNewSession(
  { vault, clock, log }: SessionServices,
  store: SessionStore,
  provider: Provider,
  incoming: NewSession,
  exchanged: Tokens | undefined,
): Promise<Session> {
  await vault.prepareToWrite();
  const siblings = (): Session[] => store.all().filter((session) => session.provider === provider.key);
  const session = await vault.locks.run(`accounts-${provider.key}`, () => {
    for (let tries = 0; tries < 2; tries++) {
      vault.sync();
      if (incoming.unless?.()) break;
      const place = { ...placeFor(provider, incoming, siblings()), provider: provider.key };
      vault.update(recordId(place.id), (value) => {
        const current = value?.kind === 'session' ? value : undefined;
        const sameToken = current?.tokens.accessToken === incoming.tokens.accessToken;
        const known = incoming.origin === 'file' && sameToken && !signedOutBy(current);
        // The same token may have been linked from a file that is no longer in use, which keeps its session hidden.
        if (known) return current.source === incoming.source ? undefined : { ...current, source: incoming.source };
        return admit(place, incoming, exchanged, current, clock.now());
      });
      // Missing where the session that was to be replaced has just been signed out.
      const stored = store.get(place.id);
      if (stored) return stored;
    }
    throw new TokenFlowError('cancelled', {});
  });
  for (const other of siblings()) {
    const outdated = signedOutBy(other) && other.origin !== 'file' && other.account.id === session.account.id;
    if (outdated && serves(provider, session, other.scopes)) vault.remove(recordId(other.id));
  }
  // What ended only because this session had, comes back with it.
  for (const { id } of store.dependantsOf(session.id)) {
    const now = clock.now();
    store.update(id, (other) =>
      signedOutBy(other)?.code.startsWith('upstream') ? renewed(other, now, { rejected: other.rejected }) : undefined,
    );
  }
  await vault.settle(recordId(session.id));
  log.info(`${provider.key}: stored session ${session.id} (${incoming.origin}).`);
  return session;
}
