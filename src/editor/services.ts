import type { ExtensionContext, LogOutputChannel } from 'vscode';
import type { Clock } from '../base/clock.ts';
import type { Connect, ConnectionServices } from '../providers/connection/connection.ts';
import type { Providers } from '../providers/providers.ts';
import type { LinkableSessions } from '../sessions/sessions.ts';
import type { SessionVault } from '../sessions/stored-records.ts';
import type { SharedState } from '../storage/shared-state.ts';
import type { Milestones } from './milestones.ts';
import type { Settings } from './settings.ts';
import type { SharingOnDemand } from './sharing-on-demand.ts';

/** What the editor layer works with. */
export interface Services extends SharedState {
  readonly context: ExtensionContext;
  readonly milestones: Milestones;
  readonly clock: Clock;
  readonly log: LogOutputChannel;
  readonly settings: Settings;
  readonly providers: Providers;
  readonly connect: Connect;
  readonly sessions: LinkableSessions;
  readonly storage: Pick<SessionVault, 'problems' | 'onProblem' | 'hasDamage' | 'requireUsable' | 'testSecretStorage'>;
  readonly sharing: SharingOnDemand;
  readonly environment: ConnectionServices;
  /** Settles when the stored and linked sessions are known. */
  readonly ready: Promise<void>;
}
