import { TokenFlowError } from '../../base/error.ts';
import { createTransport, type Transport } from '../../http/transport.ts';
import type { ServerAccess } from '../../oauth/client.ts';
import type { Dialect } from '../../oauth/dialect.ts';
import { discover, discoverAt, discoveredEndpoint, type Metadata } from '../../oauth/discovery.ts';
import type { EndpointName } from '../../oauth/endpoints.ts';
import { describeMcpServer, discoverFromMcp } from '../../oauth/mcp-discovery.ts';
import { findOwnResource } from '../../oauth/protected-resource.ts';
import { DEFAULT_REDIRECT_URI } from '../../oauth/redirect-uris.ts';
import type { Binding } from '../binding.ts';
import type { MergedEntry } from '../contributions.ts';
import { namesOnlyMcp } from '../preset.ts';
import { ServerSettings } from '../server-settings.ts';
import type { ConnectionServices } from './connection.ts';
import { hooksOf } from './hooks/index.ts';
import type { PresetHooks } from './preset-hooks.ts';

const METADATA_LIFETIME_MS = 3_600_000;

/** One provider's server: the way to it, and what has been discovered of it. */
export class Server extends ServerSettings implements ServerAccess {
  readonly hooks: PresetHooks;
  readonly services: ConnectionServices;
  readonly transport: Transport;
  /** The preset's, with what the entry says on top. */
  readonly dialect: Dialect;
  readonly takesJson = new Map<string, boolean>();
  #discovered: { metadata: Metadata; at: number } | undefined;

  constructor(merged: MergedEntry, services: ConnectionServices) {
    super(merged);
    const { entry, preset } = this;
    this.hooks = hooksOf(entry.preset);
    this.services = services;
    const { scopeSeparator = preset.dialect?.scopeSeparator, useIdToken } = entry;
    this.dialect = { ...preset.dialect, scopeSeparator, useIdToken };
    const { network } = entry;
    this.transport = createTransport({
      clock: services.clock,
      version: services.version,
      async route(url) {
        if (!network || Object.keys(network).length === 0) return { fetch: (to, init) => services.fetch(to, init) };
        const { networkRoute } = await import('../../http/network.ts');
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
    const { configuredResource } = this;
    if (configuredResource !== undefined) return configuredResource ?? undefined;
    return this.lastMetadata?.resource?.id ?? this.mcpResource;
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
      this.#discovered = { metadata: await this.#discover(this.issuer, signal), at };
    }
    return this.#discovered.metadata;
  }

  async #discover(issuer: string, signal: AbortSignal | undefined): Promise<Metadata> {
    const { transport, entry, mcpResource } = this;
    if (mcpResource !== undefined && namesOnlyMcp(entry)) return discoverFromMcp(transport, mcpResource, signal);
    const metadata = await (entry.discoveryUrl === undefined
      ? discover(transport, issuer, signal)
      : discoverAt(transport, entry.discoveryUrl, signal));
    if (mcpResource !== undefined) {
      return { ...metadata, resource: await describeMcpServer(transport, mcpResource, issuer, signal) };
    }
    // Only a client that registers itself has nobody who could have told it the resource and the scopes.
    const registers = entry.clientId === undefined && metadata.registration !== undefined;
    const own = registers && !metadata.resource ? await findOwnResource(transport, issuer, signal) : undefined;
    return own ? { ...metadata, resource: own } : metadata;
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
    const discovered = resource !== null && this.configuredResource === undefined;
    return this.bound({ ...place, clientId, resource, ...(discovered && { resourceDiscovered: true }) });
  }
}
