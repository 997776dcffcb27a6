import type { Clock } from '../../base/clock.ts';
import type { TokenFlowError } from '../../base/error.ts';
import type { Log } from '../../base/log.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Session } from '../session.ts';
import type { Sessions } from '../sessions.ts';

export type CopilotFilesMode = 'ask' | 'read' | 'readWrite' | 'off';

export interface SharingServices {
  readonly sessions: Sessions;
  readonly clock: Clock;
  readonly log: Log;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly home: string;
  readonly platform: NodeJS.Platform;
  /** Shows a message each time it is called. */
  report(error: TokenFlowError, provider?: Provider): void;
}

/** An account in Copilot's files that a sign-in can use. Nothing has been sent anywhere yet. */
export interface Offer {
  readonly user: string | undefined;
  readonly file: string;
  /** Whether the user has said no to it before. */
  readonly declined: boolean;
  accept(): Promise<Session>;
  decline(): void;
}

/** Outline: linking, writing back and publishing. */
export class Sharing {
  readonly #services: SharingServices;

  constructor(services: SharingServices) {
    this.#services = services;
  }

  /** Called once storage is ready, and again whenever the settings change. Settles after the first look at the files. */
  configure(mode: CopilotFilesMode): Promise<void> {
    this.#services.log.debug(`Copilot files: ${mode}`);
    return Promise.resolve();
  }

  /** The accounts in the files that are not linked to this provider, and whose tokens could serve these scopes. */
  offers(provider: Provider, scopes: readonly string[]): Promise<Offer[]> {
    this.#services.log.debug(`${provider.key}: ${scopes.join(' ')}`);
    return Promise.resolve([]);
  }

  /** For Diagnose: what is wrong with the credential files and publishing now. */
  problems(): Promise<TokenFlowError[]> {
    return Promise.resolve([]);
  }

  dispose(): Promise<void> {
    return Promise.resolve();
  }
}
