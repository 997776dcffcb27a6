import type { Clock } from '../base/clock.ts';
import type { Log } from '../base/log.ts';
import type { Connect } from '../providers/connection/connection.ts';
import type { Providers } from '../providers/providers.ts';
import type { SessionVault } from './stored-records.ts';

export interface SessionServices {
  readonly vault: SessionVault;
  readonly providers: Providers;
  readonly connect: Connect;
  readonly clock: Clock;
  readonly log: Log;
}
