import { TokenFlowError } from '../base/error.ts';
import { originOf } from '../http/address.ts';
import { createTransport, type Transport } from '../http/transport.ts';
import type { Connection } from '../oauth/client.ts';
import { DEFAULT_REDIRECT_URI } from '../oauth/code-flow.ts';
import { definedParams, type Dialect } from '../oauth/dialect.ts';
import {
  canonicalIssuer,
  discover,
  discoverAt,
  discoveredEndpoint,
  type EndpointName,
  type Endpoints,
  type Metadata,
} from '../oauth/discovery.ts';
import { findOwnResource } from '../oauth/protected-resource.ts';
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
export class Server implements Connection {
  readonly entry: Entry;
  readonly preset: Preset;
  readonly site: Site;
  readonly services: ProviderServices;
  readonly transport: Transport;
  /** The preset's, with what the entry says on top. */
  readonly dialect: Dialect;
  readonly takesJson = new Map<string, boolean>();
  /** The endpoints that need no discovery. */
  readonly known: Endpoints;
  /** Where discovery starts, which need not be the issuer that it finds. */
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
    const discovered = entry.discoveryUrl !== undefined || (entry.issuer !== undefined && !preset.needs.issuer);
    this.site = discovered ? discoveredSite(entry) : preset.locate(entry);
    const { scopeSeparator = preset.dialect?.scopeSeparator, useIdToken } = entry;
    this.dialect = { ...preset.dialect, scopeSeparator, useIdToken };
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

  /** The issuer that ID tokens and authorization responses must name. */
  get expectedIssuer(): string | undefined {
    return this.lastMetadata?.issuer ?? this.issuer;
  }

  /** The `resource` parameter: from settings, else from discovery, unless `params` removes it. */
  get resource(): string | undefined {
    const { resource, params } = this.entry;
    return (
      resource ?? (params?.resource === undefined ? this.lastMetadata?.resource?.id : (params.resource ?? undefined))
    );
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
      const { transport, entry } = this;
      const metadata = await (entry.discoveryUrl === undefined
        ? discover(transport, this.issuer, signal)
        : discoverAt(transport, entry.discoveryUrl, signal));
      // Only a client that registers itself has nobody who could have told it the resource and the scopes.
      const registers = entry.clientId === undefined && metadata.registration !== undefined;
      const own = registers && !metadata.resource ? await findOwnResource(transport, this.issuer, signal) : undefined;
      this.#discovered = { metadata: own ? { ...metadata, resource: own } : metadata, at };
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
    const place =
      known === undefined
        ? { endpoint: await this.require('token', signal), issuer: this.issuer }
        : { endpoint: known };
    const { resource = null } = this;
    const discovered = resource !== null && this.#configuredResource === undefined;
    return this.#bound({ ...place, clientId, resource, ...(discovered && { resourceDiscovered: true }) });
  }

  /** For tokens that are only ever checked. */
  get staticBinding(): Binding {
    return this.#bound({ endpoint: this.known.userinfo ?? this.issuer ?? this.known.token ?? this.site.home });
  }

  #bound(binding: Binding): Binding {
    return this.reach === undefined ? binding : { ...binding, reach: this.reach };
  }

  /** `null`: settings say to send none. */
  get #configuredResource(): string | null | undefined {
    return this.entry.resource ?? this.entry.params?.resource;
  }

  #ownsResource({ resource, resourceDiscovered }: Binding): boolean {
    // Release 0.1 knew only `params.resource`, and did not record it.
    if (resource === undefined) return this.entry.resource === undefined;
    const wanted = this.#configuredResource;
    return wanted === undefined ? resource === null || resourceDiscovered === true : resource === wanted;
  }

  owns(binding: Binding): boolean {
    const { endpoint, clientId, issuer, reach } = binding;
    if (this.reach !== undefined && reach !== this.reach) return false;
    if (clientId === undefined && endpoint === this.staticBinding.endpoint) return true;
    if (!this.#ownsResource(binding)) return false;
    if (clientId !== undefined && clientId !== (this.entry.clientId ?? clientId)) return false;
    const known = this.known.refresh ?? this.known.token;
    return known === undefined ? issuer !== undefined && issuer === this.issuer : endpoint === known;
  }
}
