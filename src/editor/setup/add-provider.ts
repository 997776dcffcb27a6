import { l10n } from 'vscode';
import { toTokenFlowError } from '../../base/error.ts';
import { isSecureAddress } from '../../http/address.ts';
import { WELL_KNOWN } from '../../oauth/issuer.ts';
import { catalog, type CatalogItem } from '../../providers/catalog.ts';
import type { Probe } from '../../providers/connection/connection.ts';
import { BUILT_IN_KEYS, checkEntry, KEY_PATTERN, type Entry } from '../../providers/entry.ts';
import type { Provider } from '../../providers/provider.ts';
import { resolveProviders } from '../../providers/resolve.ts';
import { describe } from '../messages/describe.ts';
import { providerId } from '../provider-id.ts';
import type { Services } from '../services.ts';
import type { SignIns } from '../sign-in/sign-ins.ts';
import { plain } from '../text.ts';
import { clientIdStep } from './client-id.ts';
import { BACK, pickStep, textStep, type Frame } from './steps.ts';

const DRAFT_KEY = 'new';

type AddressField = 'issuer' | 'baseUrl' | 'tenant';
type Outcome = 'done' | 'skipped' | typeof BACK;

export async function addProvider(services: Services, signIns: SignIns): Promise<void> {
  const { key, entry } = await new Wizard(services).run();
  await services.settings.write(key, entry);
  await signIns.start(key, { scopes: services.providers.get(key)?.scopes ?? [] });
}

/** The answers so far, which Back keeps. */
class Wizard {
  readonly #services: Services;
  #preset: CatalogItem | undefined;
  #address = '';
  #pasted = false;
  #probe: Probe | undefined;
  /** Set where the server's document names another issuer than its address, so that the user has to vouch for it. */
  #otherIssuer: { discoveryUrl: string; issuer: string } | undefined;
  #clientId = '';
  #key = '';

  constructor(services: Services) {
    this.#services = services;
  }

  async run(): Promise<{ key: string; entry: Entry }> {
    const steps = [this.#askPreset, this.#askAddress, this.#askDocument, this.#askClientId, this.#askKey];
    const shown: number[] = [];
    for (let index = 0; index < steps.length;) {
      const title =
        index > 0 && this.#preset ? l10n.t('Add Provider: {0}', this.#preset.label) : l10n.t('Add Provider');
      const outcome = await steps[index]?.({ title, step: shown.length + 1 });
      if (outcome === 'done') shown.push(index);
      index = outcome === BACK ? (shown.pop() ?? 0) : index + 1;
    }
    const { preset, ...fields } = this.#entry();
    if (BUILT_IN_KEYS.includes(this.#key)) return { key: this.#key, entry: fields };
    const label = preset === this.#key ? undefined : this.#label();
    return { key: this.#key, entry: { label, preset, ...fields } };
  }

  readonly #askPreset = async (frame: Frame): Promise<Outcome> => {
    type Start = CatalogItem | string;
    const presets = catalog().map((item) => ({ label: item.label, value: item }));
    const server = { label: l10n.t('$(globe) Any OAuth server'), description: l10n.t('by its address'), value: '' };
    const start = await pickStep<Start>(
      frame,
      l10n.t("Choose a provider, or paste your server's address"),
      [server, ...presets],
      (text) =>
        /^https?:\/\/|^[\w-]+(\.[\w-]+)+/i.test(text)
          ? { label: l10n.t('$(globe) Use {0}', plain(text)), value: text }
          : undefined,
    );
    if (start === BACK) return BACK;
    const preset = typeof start === 'string' ? undefined : start;
    if (preset?.name !== this.#preset?.name)
      [this.#address, this.#clientId, this.#key, this.#probe, this.#otherIssuer] = ['', '', '', undefined, undefined];
    this.#preset = preset;
    this.#pasted = typeof start === 'string' && start !== '';
    if (typeof start === 'string' && this.#pasted) this.#address = start;
    return 'done';
  };

  readonly #askAddress = async (frame: Frame): Promise<Outcome> => {
    const field = this.#addressField();
    if (field === undefined) return 'skipped';
    const { required = true, example = 'https://sso.example.com' } = this.#preset?.needs[field] ?? {};
    const what = field === 'tenant' ? l10n.t('Your tenant.') : l10n.t("Your server's address.");
    const answer = await textStep(frame, {
      prompt: required ? what : `${what} ${l10n.t('Leave it empty for the public service.')}`,
      value: this.#address,
      placeholder: example,
      acceptAtOnce: this.#pasted,
      validate: (value) => this.#checkAddress(field, value, required, example),
      verify: (value) => this.#discover(field, value),
    });
    this.#pasted = false;
    if (answer === BACK) return BACK;
    this.#address = answer;
    return 'done';
  };

  readonly #askDocument = async (frame: Frame): Promise<Outcome> => {
    if (!this.#otherIssuer) return 'skipped';
    const { discoveryUrl, issuer } = this.#otherIssuer;
    const choices = [
      { label: l10n.t('$(check) Use this document, as "discoveryUrl"'), detail: plain(discoveryUrl), value: true },
      { label: l10n.t('$(arrow-left) Enter another address'), value: false },
    ];
    const question = l10n.t('The server names another issuer: {0}', plain(issuer));
    return (await pickStep(frame, question, choices, () => undefined)) === true ? 'done' : BACK;
  };

  readonly #askClientId = async (frame: Frame): Promise<Outcome> => {
    if (this.#preset && !this.#preset.needs.clientId) return 'skipped';
    const step = clientIdStep(this.#draft(this.#entry()), this.#withoutClientId());
    const answer = await textStep(frame, {
      ...step,
      value: this.#clientId,
      placeholder: this.#preset?.needs.clientId?.example,
    });
    if (answer === BACK) return BACK;
    this.#clientId = answer;
    return 'done';
  };

  readonly #askKey = async (frame: Frame): Promise<Outcome> => {
    const { settings } = this.#services;
    const name = this.#preset?.name;
    if (name !== undefined && BUILT_IN_KEYS.includes(name) && !(name in settings.entries())) {
      this.#key = name;
      return 'skipped';
    }
    const stem = name ?? /([a-z][a-z\d-]*)\.[a-z]+(:\d+)?$/.exec(this.#draft(this.#entry()).host)?.[1] ?? 'server';
    const answer = await textStep(frame, {
      prompt: l10n.t('A short name. Other extensions ask for this provider as "{0}".', providerId(l10n.t('name'))),
      value: settings.freeKey(stem),
      validate(value) {
        if (!KEY_PATTERN.test(value)) return l10n.t('Use lower-case letters, digits and hyphens.');
        return settings.isTaken(value) ? l10n.t('There is a provider with this name already.') : undefined;
      },
    });
    if (answer === BACK) return BACK;
    this.#key = answer;
    return 'done';
  };

  #addressField(): AddressField | undefined {
    if (!this.#preset) return 'issuer';
    const { needs } = this.#preset;
    const fields = (['issuer', 'baseUrl', 'tenant'] as const).filter((field) => needs[field]);
    return fields.find((field) => needs[field]?.required) ?? fields[0];
  }

  #checkAddress(field: AddressField, value: string, required: boolean, example: string): string | undefined {
    if (value === '' && !required) return undefined;
    const entry = this.#entry(value);
    if (value !== '' && field !== 'tenant' && !isSecureAddress(withScheme(value))) {
      return l10n.t('Use an https address, or http on this machine.');
    }
    return checkEntry(DRAFT_KEY, entry) && l10n.t('This should look like {0}.', example);
  }

  async #discover(field: AddressField, value: string): Promise<string | undefined> {
    this.#probe = this.#otherIssuer = undefined;
    return value === '' || field === 'tenant' ? undefined : this.#tryAddress(value);
  }

  async #tryAddress(value: string): Promise<string | undefined> {
    const draft = this.#draft(this.#entry(value));
    try {
      this.#probe = await this.#services.connect(draft).probe();
      return undefined;
    } catch (thrown) {
      const error = toTokenFlowError(thrown);
      if (error.code !== 'documentOfOtherIssuer' || this.#otherIssuer) return describe(error, draft);
      this.#otherIssuer = { discoveryUrl: String(error.details.document), issuer: String(error.details.actual) };
      return this.#tryAddress(value);
    }
  }

  #withoutClientId(): string | undefined {
    if (this.#probe?.canRegister) return l10n.t('Leave it empty to have the server register one.');
    if (this.#draft(this.#entry()).usesCopilotFiles)
      return l10n.t('Leave it empty to use a token or a Copilot sign-in.');
    return this.#preset?.takesStaticTokens ? l10n.t('Leave it empty to use a personal token or API key.') : undefined;
  }

  #entry(typed = this.#address): Entry {
    const entry: Entry = { preset: this.#preset?.name };
    const field = this.#addressField();
    // An issuer has no query, and does not end like a file.
    const isDocument = field === 'issuer' && /\/\.well-known\/.*\?|\.json$/.test(typed);
    const discoveryUrl = this.#otherIssuer?.discoveryUrl ?? (isDocument ? withScheme(typed) : undefined);
    if (discoveryUrl !== undefined) entry.discoveryUrl = discoveryUrl;
    else if (field !== undefined && typed !== '') entry[field] = field === 'tenant' ? typed : asAddress(typed);
    if (this.#preset?.suggestedFlow) entry.flow = this.#preset.suggestedFlow;
    if (this.#clientId !== '') entry.clientId = this.#clientId;
    else if (this.#preset?.takesStaticTokens && !BUILT_IN_KEYS.includes(this.#preset.name) && !this.#probe?.canRegister)
      entry.flow = 'token';
    if (!this.#preset && this.#probe?.usualScopes.length) entry.scopes = [...this.#probe.usualScopes];
    return entry;
  }

  #label(): string {
    return this.#preset
      ? `${this.#preset.label} (${this.#key})`
      : this.#key.charAt(0).toUpperCase() + this.#key.slice(1);
  }

  #draft(entry: Entry): Provider {
    const label = this.#preset?.label ?? URL.parse(entry.discoveryUrl ?? entry.issuer ?? '')?.host;
    const { providers, problems } = resolveProviders(
      { [DRAFT_KEY]: { ...entry, label } },
      [],
      this.#services.environment,
    );
    const draft = providers.find(({ key }) => key === DRAFT_KEY);
    if (!draft) throw toTokenFlowError(problems[0]);
    return draft;
  }
}

/** People paste a bare host name. */
function withScheme(typed: string): string {
  return /^[a-z][a-z\d+.-]*:\/\//i.test(typed) ? typed : `https://${typed}`;
}

/** People paste the address of the discovery document, too. */
function asAddress(typed: string): string {
  return withScheme(typed).replace(WELL_KNOWN, '');
}
