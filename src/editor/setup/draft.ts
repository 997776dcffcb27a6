import { isTokenFlowError, toTokenFlowError, type TokenFlowError } from '../../base/error.ts';
import { withScheme } from '../../http/address.ts';
import { WELL_KNOWN } from '../../oauth/issuer.ts';
import type { CatalogItem } from '../../providers/catalog.ts';
import type { Probe } from '../../providers/connection/connection.ts';
import { BUILT_IN_KEYS, parseEntry, type Entry } from '../../providers/entry.ts';
import type { Provider } from '../../providers/provider.ts';
import { looksLikeMcp } from '../../providers/recognise.ts';
import { resolveProviders } from '../../providers/resolve.ts';
import type { Services } from '../services.ts';

export const DRAFT_KEY = 'new';

export type AddressField = 'issuer' | 'baseUrl' | 'tenant' | 'mcp';

/** The entry that Add Provider is making, and what its server has said. */
export class Draft {
  readonly preset: CatalogItem | undefined;
  address = '';
  isMcp: boolean;
  /** What the user has given to get past a server that could not be reached or discovered. */
  cures: Pick<Entry, 'network' | 'discoveryUrl' | 'endpoints'> = {};
  clientId = '';
  scopes: string[] | undefined;
  probe: Probe | undefined;
  /** Why there is no probe. */
  trouble: TokenFlowError | undefined;
  readonly #services: Services;
  readonly #isMcpForSure: boolean;

  constructor(services: Services, start: CatalogItem | 'oauth' | 'mcp') {
    this.#services = services;
    this.preset = typeof start === 'string' ? undefined : start;
    this.isMcp = this.#isMcpForSure = start === 'mcp';
  }

  get addressField(): AddressField | undefined {
    if (!this.preset) return this.isMcp ? 'mcp' : 'issuer';
    const { needs } = this.preset;
    const fields = (['issuer', 'baseUrl', 'tenant'] as const).filter((field) => needs[field]);
    return fields.find((field) => needs[field]?.required) ?? fields[0];
  }

  /** Starts again from another address. */
  async locate(address: string): Promise<void> {
    this.address = address;
    this.cures = {};
    this.isMcp = this.#isMcpForSure || (!this.preset && looksLikeMcp(address) && !WELL_KNOWN.test(address));
    this.probe = this.trouble = undefined;
    if (address !== '' && this.addressField !== 'tenant') await this.ask();
  }

  /** Asks the server what it offers. The address alone does not always say whether it is an MCP server's. */
  async ask(): Promise<void> {
    await this.#tryProbe();
    const { trouble } = this;
    const mayBeOtherKind = trouble?.code === (this.isMcp ? 'mcpWithoutOAuth' : 'discoveryFailed');
    if (!mayBeOtherKind || this.preset || this.#isMcpForSure) return;
    this.isMcp = !this.isMcp;
    await this.#tryProbe();
    if (this.probe?.isResource === this.isMcp) return;
    [this.isMcp, this.probe, this.trouble] = [!this.isMcp, undefined, trouble];
  }

  /** As it will be written, with the address in the form that its preset wants. */
  entry(typed = this.address): Entry {
    const { preset, probe, cures, clientId } = this;
    const entry: Entry = { preset: preset?.name, ...this.#place(typed), ...cures };
    if (preset?.suggestedFlow) entry.flow = preset.suggestedFlow;
    if (clientId !== '') entry.clientId = clientId;
    else if (preset?.takesStaticTokens && !BUILT_IN_KEYS.includes(preset.name) && !probe?.canRegister)
      entry.flow = 'token';
    // An MCP server names its scopes itself, each time.
    const scopes = this.scopes ?? (preset || this.isMcp ? [] : (probe?.usualScopes ?? []));
    if (scopes.length > 0) entry.scopes = [...scopes];
    const parsed = parseEntry(DRAFT_KEY, entry);
    return isTokenFlowError(parsed) ? entry : parsed;
  }

  provider(): Provider {
    const entry = this.entry();
    const label = this.preset?.label ?? URL.parse(withScheme(this.address))?.host;
    const { providers, problems } = resolveProviders(
      { [DRAFT_KEY]: { ...entry, label } },
      [],
      this.#services.environment,
    );
    const draft = providers.find(({ key }) => key === DRAFT_KEY);
    if (!draft) throw toTokenFlowError(problems[0]);
    return draft;
  }

  #place(typed: string): Entry {
    const field = this.addressField;
    if (field === undefined || typed === '') return {};
    if (field === 'tenant') return { tenant: typed };
    if (field === 'mcp') return { mcp: withScheme(typed) };
    if (this.cures.discoveryUrl ?? this.cures.endpoints) return {};
    // An issuer has no query, and does not end like a file.
    if (field === 'issuer' && /\/\.well-known\/.*\?|\.json$/.test(typed)) return { discoveryUrl: withScheme(typed) };
    // People paste the address of the discovery document, too.
    return { [field]: withScheme(typed).replace(WELL_KNOWN, '') };
  }

  async #tryProbe(): Promise<void> {
    this.probe = this.trouble = undefined;
    try {
      this.probe = await this.#services.connect(this.provider()).probe();
    } catch (error) {
      this.trouble = toTokenFlowError(error);
    }
  }
}
