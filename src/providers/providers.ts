import { Emitter } from '../base/emitter.ts';
import type { Provider } from './provider.ts';

/** The providers that are configured now. */
export class Providers {
  readonly #change = new Emitter();
  #byKey = new Map<string, Provider>();

  readonly onDidChange = this.#change.event;

  all(): Provider[] {
    return [...this.#byKey.values()];
  }

  get(key: string): Provider | undefined {
    return this.#byKey.get(key);
  }

  set(providers: readonly Provider[]): void {
    this.#byKey = new Map(providers.map((provider) => [provider.key, provider]));
    this.#change.fire();
  }
}
