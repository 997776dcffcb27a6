import type { Clock } from '../base/clock.ts';
import type { Problem } from '../base/error.ts';
import type { Machine } from '../http/network.ts';
import type { ClientStore, Connect } from '../providers/connection/connection.ts';
import type { Provider } from '../providers/provider.ts';
import type { Session } from '../sessions/session.ts';
import type { ServingServices } from './services.ts';

export interface TerminalSignIn {
  readonly scopes: readonly string[];
  readonly signal: AbortSignal;
  readonly mayOpenBrowser: boolean;
  /** Gets the code and the address, in words. */
  readonly say: (text: string) => void;
}

/** The user's side of serving programs. `undefined`: the question was dismissed. */
export interface ProgramPrompts {
  askConsent(provider: Provider): Promise<boolean | undefined>;
  /** Resolves to an account's id. */
  pickAccount(provider: Provider, accounts: readonly Session['account'][]): Promise<string | undefined>;
  offerSignIn(provider: Provider, scopes: readonly string[]): void;
  signIn(provider: Provider, request: TerminalSignIn): Promise<Session>;
  /** Asks, and signs in again if the user agrees. Never rejects. */
  widenScopes(provider: Provider, session: Session, scopes: readonly string[]): Promise<void>;
}

/** What the command line's server and the relay work with. */
export interface ProgramServices extends ServingServices {
  readonly clock: Clock;
  readonly connect: Connect;
  readonly clients: ClientStore;
  readonly editorProxy: Machine['editorProxy'];
  readonly prompts: ProgramPrompts;
  /** Those that the user has set up or signed in to. */
  providersInUse(): Provider[];
  describe(problem: Problem, provider?: Provider): string;
  /** A program of this kind has been given a token. */
  noteUse(kind: 'terminal' | 'git' | 'mcp'): void;
}
