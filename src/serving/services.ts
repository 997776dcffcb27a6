import type { Log } from '../base/log.ts';
import type { Machine } from '../files/paths.ts';
import type { Providers } from '../providers/providers.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { ReporterServices } from '../storage/problem-reporter.ts';
import type { SharedState } from '../storage/shared-state.ts';

export interface ServingServices extends Machine, SharedState, ReporterServices {
  readonly sessions: Sessions;
  readonly providers: Providers;
  readonly log: Log;
}
