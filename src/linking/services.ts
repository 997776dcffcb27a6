import type { Log } from '../base/log.ts';
import type { Machine } from '../files/paths.ts';
import type { Connect } from '../providers/connection/connection.ts';
import type { Providers } from '../providers/providers.ts';
import type { LinkableSessions } from '../sessions/sessions.ts';
import type { ReporterServices } from '../storage/problem-reporter.ts';
import type { SharedState } from '../storage/shared-state.ts';

export interface LinkingServices extends Machine, SharedState, ReporterServices {
  readonly sessions: LinkableSessions;
  readonly providers: Providers;
  readonly connect: Connect;
  readonly log: Log;
}
