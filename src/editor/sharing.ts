import { waitAtMost, type Clock } from '../base/clock.ts';
import type { TokenFlowError } from '../base/error.ts';
import type { FoundAccount } from '../linking/found-accounts.ts';
import { LinkedFiles, type CopilotFilesMode } from '../linking/linked-files.ts';
import type { LinkingServices } from '../linking/services.ts';
import type { Provider } from '../providers/provider.ts';
import { TokenOutputs } from '../serving/token-outputs.ts';

/** Callers wait for the first look, so a provider that does not answer may hold it up only this long. */
const FIRST_LOOK_MS = 3000;
const CLOSE_WAIT_MS = 500;

/** Both ways of sharing a sign-in with other tools: linking their files, and publishing our tokens. */
export class Sharing {
  readonly #clock: Clock;
  readonly #linked: LinkedFiles;
  readonly #outputs: TokenOutputs;

  constructor(services: LinkingServices) {
    this.#clock = services.clock;
    this.#linked = new LinkedFiles(services);
    this.#outputs = new TokenOutputs(services);
  }

  /** Called once storage is ready, and whenever the settings change. Settles after the first look at the files. */
  async configure(mode: CopilotFilesMode): Promise<void> {
    await waitAtMost(
      this.#clock,
      FIRST_LOOK_MS,
      Promise.all([this.#outputs.configure(), this.#linked.configure(mode)]),
    );
  }

  unlinkedAccounts(provider: Provider, scopes: readonly string[]): Promise<FoundAccount[]> {
    return this.#linked.unlinkedAccounts(provider, scopes);
  }

  /** For Diagnose: what is wrong with the credential files and with publishing now. */
  async problems(): Promise<TokenFlowError[]> {
    return [...(await this.#linked.problems()), ...this.#outputs.problems];
  }

  async dispose(): Promise<void> {
    await waitAtMost(this.#clock, CLOSE_WAIT_MS, Promise.all([this.#linked.dispose(), this.#outputs.dispose()]));
  }
}
