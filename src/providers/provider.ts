import { createHash } from 'node:crypto';
import { hasCode } from '../base/error.ts';
import { isRecord } from '../base/guards.ts';
import { splitList } from '../oauth/fields.ts';
import { cleanToken } from '../oauth/static-token.ts';
import type { Binding } from './binding.ts';
import type { MergedEntry } from './contributions.ts';
import type { Entry } from './entry.ts';
import { type Preset, type Versions, apiHeaders, type Pages } from './preset.ts';
import { ServerSettings } from './server-settings.ts';
import type { Variables } from './variables.ts';

export interface Environment extends Versions, Variables {}

function sortedKeys(_key: string, value: unknown): unknown {
  return isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
}

/** What one entry of the settings says, with its preset filled in. A `Connection` is what talks to its server. */
export class Provider {
  readonly key: string;
  readonly label: string;
  readonly preset: string | undefined;
  /** The entry that all of this was read from. */
  readonly settings: MergedEntry;
  /** What credential files key this provider by, in lower case, with the port if it has one. */
  readonly host: string;
  readonly scopes: readonly string[];
  readonly showSignIn: boolean;
  readonly useIdToken: boolean;
  /** Whether Copilot's own files hold tokens for it. */
  readonly usesCopilotFiles: boolean;
  readonly hostsFile: string | undefined;
  readonly publish: Entry['publish'];
  readonly exchange: Preset['exchange'];
  readonly pages: Pages;
  /** Set where the provider demands a check of its tokens at start-up and at this interval. */
  readonly validateEveryMs: number | undefined;
  readonly #server: ServerSettings;
  readonly #environment: Environment;
  #fingerprint: string | undefined;

  constructor(key: string, settings: MergedEntry, environment: Environment) {
    this.#server = new ServerSettings(settings);
    this.#environment = environment;
    const { entry, preset, site } = this.#server;
    this.key = key;
    this.label = entry.label ?? (key === entry.preset ? preset.label : key);
    this.preset = entry.preset;
    this.settings = settings;
    this.host = new URL(site.home).host;
    const usualScopes = entry.flow === 'clientCredentials' ? [] : (preset.scopes ?? []);
    this.scopes = entry.scopes ? [...new Set(entry.scopes.flatMap(splitList))] : usualScopes;
    this.showSignIn = entry.showSignIn ?? true;
    this.useIdToken = entry.useIdToken ?? false;
    this.usesCopilotFiles = settings.trusted && preset.usesCopilotFiles === true;
    this.hostsFile = entry.hostsFile;
    this.publish = entry.publish;
    this.exchange = preset.exchange;
    this.pages = site.pages ?? {};
    this.validateEveryMs = preset.validateEveryMs;
  }

  /** Equal for two providers exactly if their settings are. Hashed, because a proxy's address may hold a password. */
  get fingerprint(): string {
    const text = (): string => JSON.stringify([this.key, this.settings], sortedKeys);
    return (this.#fingerprint ??= createHash('sha256').update(text()).digest('hex'));
  }

  /** The cleaned token in `tokenEnv`, if any. Throws `tokenMalformed`. */
  envToken(): string | undefined {
    const { entry, preset } = this.#server;
    const name = entry.tokenEnv ?? (this.settings.trusted ? preset.staticTokens?.env : undefined);
    const value = name === undefined ? undefined : this.#environment.env[name];
    return value?.trim() ? cleanToken(value) : undefined;
  }

  /** Whether today's settings still lead to the endpoint, client and resource of this binding. */
  owns(binding: Binding): boolean {
    return this.#server.owns(binding);
  }

  /** Whether a token with these scopes serves a request for that one. */
  covers(granted: readonly string[], wanted: string): boolean {
    const { preset } = this.#server;
    return preset.ignoresScopes ?? (granted.includes(wanted) || (preset.implies?.(granted, wanted) ?? false));
  }

  /** The headers for an API request with this token. `clientId` is the one in its session's binding. */
  headers(accessToken: string, clientId = this.#server.entry.clientId): Record<string, string> {
    return apiHeaders(this.#server.preset, accessToken, clientId, this.#environment);
  }
}

/** As `envToken`, for where a malformed one counts as none. A sign-in reports it. */
export function usableEnvToken(provider: Provider): string | undefined {
  try {
    return provider.envToken();
  } catch (error) {
    if (hasCode(error, 'tokenMalformed')) return undefined;
    throw error;
  }
}
