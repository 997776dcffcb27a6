import { randomBytes, randomInt } from 'node:crypto';
import { sleep } from '../../base/clock.ts';
import type { Disposable } from '../../base/emitter.ts';
import { TokenFlowError } from '../../base/error.ts';
import type { Provider } from '../../providers/provider.ts';
import { SharedMap } from '../../storage/shared-map.ts';
import type { ProgramServices } from '../program-services.ts';
import type { ProgramSessions } from '../program-sessions.ts';
import { Relay, type RelayServices } from './relay.ts';
import { SharedRelay } from './shared-relay.ts';
import { WiderScopes } from './wider-scopes.ts';

/** Below the ports that systems give to outgoing connections, so that it is still free after a restart. */
const OWN_PORTS = [20_000, 32_000] as const;
const PORT_TRIES = 20;
const HANDOVER_MS = 250;

export interface RelayAddress {
  readonly url: string;
  readonly key: string;
}

const newKey = (): string => `tokenflow-${randomBytes(24).toString('hex')}`;
const keyName = (providerKey: string): string => `relay key ${providerKey}`;

function upstreamOf({ settings: { entry } }: Provider): string | undefined {
  return entry.relay?.upstream ?? entry.mcp;
}

/** The relays of all providers: one on a lasting port for other tools, and one of this window's own for its MCP client. */
export class Relays implements Disposable {
  readonly #services: RelayServices;
  /** By provider key, the port that was picked for an entry that names none. */
  readonly #ports: SharedMap;
  readonly #shared = new Map<string, SharedRelay>();
  readonly #own = new Map<string, { relay: Relay; address: Promise<RelayAddress> }>();
  readonly #subscription: Disposable;
  #disposed = false;

  constructor(services: ProgramServices, programs: ProgramSessions) {
    this.#services = { ...services, programs, widerScopes: new WiderScopes(services) };
    this.#ports = new SharedMap(services.lists, 'relay ports');
    // Fires for the settings too, and for a port that another window has picked.
    this.#subscription = services.sessions.onDidUpdate(() => this.#review());
    this.#review();
  }

  requireEntry(provider: Provider): void {
    if (upstreamOf(provider) === undefined) throw new TokenFlowError('relayMissing', { key: provider.key });
  }

  /** What to paste into a tool. Both stay the same over restarts. */
  addressOf(provider: Provider): Promise<RelayAddress> {
    const { locked, clients } = this.#services;
    this.requireEntry(provider);
    return locked(`relay-${provider.key}`, async () => {
      const key = (await clients.get(keyName(provider.key)))?.secret ?? (await this.replaceKey(provider));
      const isFixed = provider.settings.entry.relay?.port !== undefined;
      let shared = await this.#served(provider.key);
      for (let tries = 0; !isFixed && (!shared || shared.problem) && tries < PORT_TRIES; tries++) {
        this.#ports.set(provider.key, String(randomInt(...OWN_PORTS)));
        shared = await this.#served(provider.key);
      }
      if (!shared || shared.problem) throw shared?.problem ?? new TokenFlowError('relayMissing', { key: provider.key });
      return { url: `http://127.0.0.1:${shared.port}`, key };
    });
  }

  /** The key before it stops working in all windows. */
  async replaceKey({ key }: Provider): Promise<string> {
    const secret = newKey();
    await this.#services.clients.set(keyName(key), { secret });
    return secret;
  }

  /** For the editor's MCP client. No other window's closing disturbs it, and its key is never stored. */
  ownAddressOf({ key: providerKey }: Provider, upstream: string): Promise<RelayAddress> {
    let own = this.#own.get(providerKey);
    if (!own) {
      const key = newKey();
      // With the server's own path, a redirect that only adds a slash can be followed through the relay.
      const mount = new URL(upstream).pathname;
      const relay = new Relay(this.#services, { providerKey, upstream, mount, key: () => key });
      own = {
        relay,
        address: relay.listen(0).then(() => ({ url: `http://127.0.0.1:${relay.port ?? 0}${mount}`, key })),
      };
      this.#own.set(providerKey, own);
    }
    return own.address;
  }

  /** For Diagnose. `port` is absent where no tool has been given an address yet. */
  async stateOf({ key }: Provider): Promise<{ port: number | undefined; problem: TokenFlowError | undefined }> {
    const shared = await this.#served(key);
    const problem = shared?.problem ?? shared?.relay.lastFailure ?? this.#own.get(key)?.relay.lastFailure;
    return { port: shared?.port, problem };
  }

  dispose(): void {
    this.#disposed = true;
    this.#subscription.dispose();
    for (const shared of this.#shared.values()) shared.close();
    for (const { relay } of this.#own.values()) relay.close();
  }

  async #served(key: string): Promise<SharedRelay | undefined> {
    this.#review();
    const shared = this.#shared.get(key);
    await shared?.serve();
    if (!shared?.problem) return shared;
    // Another window may have taken the port a moment ago, and not have said so yet.
    await sleep(this.#services.clock, HANDOVER_MS);
    this.#services.sync();
    await shared.serve();
    return shared;
  }

  #wanted(provider: Provider | undefined): { upstream: string; port: number } | undefined {
    const upstream = provider && upstreamOf(provider);
    if (!provider || upstream === undefined) return undefined;
    const port = provider.settings.entry.relay?.port ?? Number(this.#ports.get(provider.key));
    return port > 0 ? { upstream, port } : undefined;
  }

  #review(): void {
    if (this.#disposed) return;
    const { providers, clients } = this.#services;
    for (const [key, { relay }] of this.#own) {
      if (providers.get(key)?.settings.entry.mcp === relay.target.upstream) continue;
      this.#own.delete(key);
      relay.close();
    }
    for (const [key, shared] of this.#shared) {
      const wanted = this.#wanted(providers.get(key));
      if (wanted?.port === shared.port && wanted.upstream === shared.relay.target.upstream) continue;
      this.#shared.delete(key);
      shared.close();
    }
    for (const provider of providers.all()) {
      const wanted = this.#shared.has(provider.key) ? undefined : this.#wanted(provider);
      if (!wanted) continue;
      const key = async (): Promise<string | undefined> => (await clients.get(keyName(provider.key)))?.secret;
      const target = { providerKey: provider.key, upstream: wanted.upstream, mount: '', key };
      const shared = new SharedRelay(this.#services, target, wanted.port);
      this.#shared.set(provider.key, shared);
      void shared.serve();
    }
  }
}
