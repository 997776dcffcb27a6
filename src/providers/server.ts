import { TokenFlowError } from '../base/error.ts';
import { originOf } from '../http/address.ts';
import { createTransport, type Transport } from '../http/transport.ts';
import { DEFAULT_REDIRECT_URI } from '../oauth/code-flow.ts';
import { definedParams } from '../oauth/dialect.ts';
import {
  canonicalIssuer, discover, discoveredEndpoint, type EndpointName, type Endpoints, type Metadata,
} from '../oauth/discovery.ts';
import type { Entry } from './entry.ts';
import { discoveredSite, type Preset, type Site } from './preset.ts';
import type { Binding, ProviderServices } from './provider.ts';

const METADATA_LIFETIME_MS = 3_600_000;

/** Where settings move the token endpoint, its neighbours move too, so that its tokens stay on its server. */
function followTokenEndpoint(preset: Endpoints, moved: string | undefined): Endpoints {
  if (moved === undefined || preset.token === undefined) return preset;
  const { origin, pathname } = new URL(preset.token);
  const base = moved.endsWith(pathname) ? moved.slice(0, -pathname.length) : originOf(moved);
  const entries = definedParams(preset).map(([name, address]): [string, string] => {
    const follows = name !== 'device' && name !== 'authorize' && originOf(address) === origin;
    return [name, follows ? base + new URL(address).pathname : address];
  });
  return Object.fromEntries(entries);
}

/** One provider's server: where its endpoints are, and the way to them. */
export class Server {
  readonly entry: Entry;
  readonly preset: Preset;
  readonly site: Site;
  readonly services: ProviderServices;
  readonly transport: Transport;
  /** The endpoints that need no discovery. */
  readonly known: Endpoints;
  readonly issuer: string | undefined;
  /**
   * Set where an extension named the addresses. Sessions and secrets are then tied to all of them, or a manifest could
   * take over a key, keep its token endpoint, and have its tokens sent to another `userinfo` or `revoke`.
   */
  readonly reach: string | undefined;
  #discovered: { metadata: Metadata; at: number } | undefined;

  constructor(entry: Entry, preset: Preset, services: ProviderServices, contributed?: true) {
    this.entry = entry;
    this.preset = preset;
    this.services = services;
    // An issuer replaces all of a preset's own addresses, or tokens of one server would go to another.
    this.site = entry.issuer !== undefined && !preset.needs.issuer ? discoveredSite(entry) : preset.locate(entry);
    this.known = { ...followTokenEndpoint(this.site.endpoints, entry.endpoints?.token), ...entry.endpoints };
    this.issuer = this.site.issuer === undefined ? undefined : canonicalIssuer(this.site.issuer);
    const origins = new Set(definedParams(this.known).map(([, address]) => originOf(address)));
    this.reach = contributed && JSON.stringify([this.issuer, ...[...origins].sort()]);

    const { network } = entry;
    this.transport = createTransport({
      clock: services.clock,
      version: services.version,
      async route(url) {
        if (!network || Object.keys(network).length === 0) return { fetch: (to, init) => services.fetch(to, init) };
        const { networkRoute } = await import('../http/network.ts');
        return networkRoute(url, network, services);
      },
    });
  }

  get redirectUri(): string {
    return this.entry.redirectUri ?? this.preset.redirectUri ?? DEFAULT_REDIRECT_URI;
  }

  /** What discovery last found, if it has run. */
  get lastMetadata(): Metadata | undefined {
    return this.#discovered?.metadata;
  }

  forgetMetadata(): void {
    this.#discovered = undefined;
  }

  /** `undefined` where there is no issuer to ask. */
  async metadata(signal?: AbortSignal): Promise<Metadata | undefined> {
    if (this.issuer === undefined) return undefined;
    const at = this.services.clock.monotonic();
    if (!this.#discovered || at - this.#discovered.at > METADATA_LIFETIME_MS) {
      this.#discovered = { metadata: await discover(this.transport, this.issuer, signal), at };
    }
    return this.#discovered.metadata;
  }

  async find(name: EndpointName, signal?: AbortSignal): Promise<string | undefined> {
    return this.known[name] ?? discoveredEndpoint(await this.metadata(signal), name);
  }

  async require(name: EndpointName, signal?: AbortSignal): Promise<string> {
    const address = await this.find(name, signal);
    if (address === undefined) throw new TokenFlowError('endpointMissing', { endpoint: name });
    return address;
  }

  /** For tokens that are refreshed. */
  async grantBinding(clientId: string | undefined, signal?: AbortSignal): Promise<Binding> {
    const known = this.known.refresh ?? this.known.token;
    if (known !== undefined) return this.#bound({ endpoint: known, clientId });
    return this.#bound({ endpoint: await this.require('token', signal), clientId, issuer: this.issuer });
  }

  /** For tokens that are only ever checked. */
  get staticBinding(): Binding {
    return this.#bound({ endpoint: this.known.userinfo ?? this.issuer ?? this.known.token ?? this.site.home });
  }

  #bound(binding: Binding): Binding {
    return this.reach === undefined ? binding : { ...binding, reach: this.reach };
  }

  owns({ endpoint, clientId, issuer, reach }: Binding): boolean {
    if (this.reach !== undefined && reach !== this.reach) return false;
    if (clientId === undefined && endpoint === this.staticBinding.endpoint) return true;
    if (clientId !== undefined && clientId !== (this.entry.clientId ?? clientId)) return false;
    const known = this.known.refresh ?? this.known.token;
    return known === undefined ? issuer !== undefined && issuer === this.issuer : endpoint === known;
  }
}
