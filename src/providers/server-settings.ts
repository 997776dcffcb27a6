import { isWithin, originOf } from '../http/address.ts';
import { definedParams } from '../oauth/dialect.ts';
import type { Endpoints } from '../oauth/endpoints.ts';
import { canonicalIssuer } from '../oauth/issuer.ts';
import type { Binding } from './binding.ts';
import { presetNamed } from './catalog.ts';
import type { MergedEntry } from './contributions.ts';
import type { Entry } from './entry.ts';
import { type Preset, type Site, discoveredSite } from './preset.ts';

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

/** What an entry and its preset say of a server, with no request to it. */
export class ServerSettings {
  readonly entry: Entry;
  readonly preset: Preset;
  readonly site: Site;
  /** The endpoints that need no discovery. */
  readonly known: Endpoints;
  /** Where discovery starts, which need not be the issuer that it finds. */
  readonly issuer: string | undefined;
  /**
   * Set where an extension named the addresses. Sessions and secrets are then tied to all of them, or a manifest could
   * take over a key, keep its token endpoint, and have its tokens sent to another `userinfo` or `revoke`.
   */
  readonly reach: string | undefined;

  constructor({ entry, contributed }: MergedEntry) {
    const preset = presetNamed(entry.preset);
    this.entry = entry;
    this.preset = preset;
    // An issuer replaces all of a preset's own addresses, or tokens of one server would go to another.
    const discovered = entry.discoveryUrl !== undefined || (entry.issuer !== undefined && !preset.needs.issuer);
    this.site = discovered ? discoveredSite(entry) : preset.locate(entry);
    this.known = { ...followTokenEndpoint(this.site.endpoints, entry.endpoints?.token), ...entry.endpoints };
    this.issuer = this.site.issuer === undefined ? undefined : canonicalIssuer(this.site.issuer);
    const origins = (): Set<string> => new Set(definedParams(this.known).map(([, address]) => originOf(address)));
    this.reach = contributed && JSON.stringify([this.issuer, ...[...origins()].sort()]);
  }

  /** For tokens that are only ever checked. */
  get staticBinding(): Binding {
    return this.bound({ endpoint: this.known.userinfo ?? this.issuer ?? this.known.token ?? this.site.home });
  }

  protected bound(binding: Binding): Binding {
    return this.reach === undefined ? binding : { ...binding, reach: this.reach };
  }

  /** `null`: settings say to send none. */
  protected get configuredResource(): string | null | undefined {
    return this.entry.resource ?? this.entry.params?.resource;
  }

  /** The MCP server that tokens are asked for. A preset's server is known to take no `resource`. */
  get mcpResource(): string | undefined {
    return this.entry.preset === undefined || this.preset.needs.issuer?.required ? this.entry.mcp : undefined;
  }

  #ownsResource({ resource, resourceDiscovered }: Binding): boolean {
    const { mcpResource } = this;
    if (mcpResource !== undefined && this.configuredResource === undefined) return isWithin(mcpResource, resource ?? '');
    // Release 0.1 knew only `params.resource`, and did not record it.
    if (resource === undefined) return this.entry.resource === undefined;
    const wanted = this.configuredResource;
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
