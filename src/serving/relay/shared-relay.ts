import { systemCode, TokenFlowError } from '../../base/error.ts';
import { isRunning } from '../../base/processes.ts';
import { ProblemReporter } from '../../storage/problem-reporter.ts';
import { SharedMap } from '../../storage/shared-map.ts';
import { Relay, type RelayServices, type RelayTarget } from './relay.ts';

const STANDBY_MS = 1000;

/** This window's part in a relay on a known port: it serves it, or stands by while another window does. */
export class SharedRelay {
  readonly relay: Relay;
  readonly port: number;
  readonly #services: RelayServices;
  readonly #reporter: ProblemReporter;
  /** By port, the process and the provider that last listened there, which tells a window from another program. */
  readonly #servers: SharedMap;
  #attempt: Promise<void> | undefined;
  #cancelStandby: (() => void) | undefined;
  #closed = false;

  constructor(services: RelayServices, target: RelayTarget, port: number) {
    const { providerKey } = target;
    this.relay = new Relay(services, target);
    this.port = port;
    this.#services = services;
    this.#reporter = new ProblemReporter(services, `relay ${providerKey}`, services.providers.get(providerKey));
    this.#servers = new SharedMap(services.lists, 'relay servers');
  }

  /** Why no window serves the port, as of the last look. */
  get problem(): TokenFlowError | undefined {
    return this.#reporter.current[0];
  }

  /** Takes the port if it is free, and else goes on trying. Never rejects. */
  serve(): Promise<void> {
    return (this.#attempt ??= this.#take().finally(() => (this.#attempt = undefined)));
  }

  close(): void {
    this.#closed = true;
    this.#cancelStandby?.();
    this.#reporter.dispose();
    this.relay.close();
  }

  async #take(): Promise<void> {
    const { providerKey } = this.relay.target;
    const { port } = this;
    if (this.relay.port !== undefined) return;
    this.#cancelStandby?.();
    const reason = await this.relay.listen(port).then(
      () => undefined,
      (error: unknown) => systemCode(error) ?? 'Error',
    );
    if (this.#closed) {
      this.relay.close();
      return;
    }
    if (reason === undefined) {
      this.#servers.set(String(port), `${process.pid} ${providerKey}`);
      this.#services.log.info(`${providerKey}: this window serves the relay, on port ${port}.`);
    } else this.#cancelStandby = this.#services.clock.afterAbout(STANDBY_MS, () => void this.serve());
    const [pid, key] = this.#servers.get(String(port))?.split(' ') ?? [];
    const isServed = reason === undefined || (key === providerKey && isRunning(Number(pid)));
    this.#reporter.set(isServed ? [] : [new TokenFlowError('relayPortBusy', { port, reason })]);
  }
}
