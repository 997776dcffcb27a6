import type { Clock } from '../../base/clock.ts';
import type { TokenFlowError } from '../../base/error.ts';
import type { Log } from '../../base/log.ts';
import type { Machine } from '../../files/paths.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Sessions } from '../sessions.ts';

export interface SharingServices extends Machine {
  readonly sessions: Sessions;
  readonly clock: Clock;
  readonly log: Log;
  /** Shows a message each time it is called. */
  report(error: TokenFlowError, provider?: Provider): void;
}
