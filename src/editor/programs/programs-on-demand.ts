import type { Disposable } from '../../base/emitter.ts';
import { keepChoicesCurrent } from '../../sessions/choices.ts';
import { providersInUse } from '../providers-in-use.ts';
import type { Services } from '../services.ts';
import type { SignIns } from '../sign-in/sign-ins.ts';
import type * as bundle from './programs.ts';
import { Terminals } from './terminals.ts';

declare function require(path: './programs.ts'): typeof bundle;

/** Extensions that are waiting for a token at start-up go first. */
const START_DELAY_MS = 200;

/** Offers the command line once there is a provider, and loads `Programs` when a command or an entry calls for it. */
export class ProgramsOnDemand implements Disposable {
  readonly terminals: Terminals;
  readonly #services: Services;
  readonly #signIns: SignIns;
  readonly #subscriptions: Disposable[] = [];
  #programs: bundle.Programs | undefined;
  #disposed = false;

  constructor(services: Services, signIns: SignIns) {
    const { ready, clock, settings, sessions } = services;
    this.#services = services;
    this.#signIns = signIns;
    this.terminals = new Terminals(
      services,
      (socket, entry) => void ready.then(() => this.load().serve(socket, entry)),
    );
    const start = (): void => {
      this.#subscriptions.push(
        settings.onDidChange(() => this.#review()),
        sessions.onDidChange(({ added }) => added.length > 0 && this.#review()),
        ...keepChoicesCurrent(services),
      );
      this.#review();
    };
    void ready.then(() => this.#disposed || this.#subscriptions.push({ dispose: clock.after(START_DELAY_MS, start) }));
  }

  load(): bundle.Programs {
    return (this.#programs ??= new (require('./programs.ts').Programs)(this.#services, this.#signIns));
  }

  dispose(): void {
    this.#disposed = true;
    for (const subscription of this.#subscriptions) subscription.dispose();
    this.terminals.dispose();
    this.#programs?.dispose();
  }

  #review(): void {
    const { milestones, sessions } = this.#services;
    const providers = providersInUse(this.#services);
    if (providers.length === 0) {
      this.terminals.stop();
      return;
    }
    void this.terminals.start();
    milestones.reach('add');
    if (providers.some(({ key }) => sessions.live(key).length > 0)) milestones.reach('signIn');
    if (providers.some(({ settings: { entry } }) => entry.mcp ?? entry.relay)) this.load();
  }
}
