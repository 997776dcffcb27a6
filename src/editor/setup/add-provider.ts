import { l10n } from 'vscode';
import { isSecureAddress, withScheme } from '../../http/address.ts';
import { splitList } from '../../oauth/fields.ts';
import { sameIssuer } from '../../oauth/issuer.ts';
import { catalog, type CatalogItem } from '../../providers/catalog.ts';
import { BUILT_IN_KEYS, checkEntry, KEY_PATTERN, type Entry } from '../../providers/entry.ts';
import type { Provider } from '../../providers/provider.ts';
import { looksLikeMcp, recognisePreset } from '../../providers/recognise.ts';
import { ServerSettings } from '../../providers/server-settings.ts';
import type { Choice } from '../choose.ts';
import { providerId } from '../provider-id.ts';
import type { Services } from '../services.ts';
import type { SignIns } from '../sign-in/sign-ins.ts';
import { plain } from '../text.ts';
import { clientIdStep } from './client-id.ts';
import { cure, incurableTrouble } from './cures.ts';
import { Draft, DRAFT_KEY } from './draft.ts';
import { BACK, pickStep, textStep, type Frame } from './steps.ts';

type Outcome = 'done' | 'skipped' | typeof BACK;

interface Start {
  readonly kind: CatalogItem | 'oauth' | 'mcp';
  /** Pasted into the first step. */
  readonly address?: string;
}

export async function addProvider(services: Services, signIns: SignIns): Promise<void> {
  const { key, entry } = await new Wizard(services).run();
  await services.settings.write(key, entry);
  await signIns.start(key, { scopes: services.providers.get(key)?.scopes ?? [] });
}

function startFrom(typed: string): Start {
  const { preset, address = typed } = recognisePreset(typed) ?? {};
  return { kind: catalog().find(({ name }) => name === preset) ?? 'oauth', address };
}

function pastedChoice(text: string): Choice<Start> | undefined {
  if (!/^https?:\/\/|^[\w-]+(\.[\w-]+)+/i.test(text)) return undefined;
  const start = startFrom(text);
  const description = typeof start.kind === 'object' ? start.kind.label : looksLikeMcp(text) ? l10n.t('MCP server') : '';
  return { label: l10n.t('$(globe) Use {0}', plain(text)), description, value: start };
}

function isSameServer(a: Provider, b: Provider): boolean {
  const [one = '', other = ''] = [a, b].map(({ settings }) => {
    const { entry, known, site } = new ServerSettings(settings);
    return entry.mcp ?? known.token ?? site.home;
  });
  return a.preset === b.preset && sameIssuer(one, other);
}

/** The steps of Add Provider. Back keeps the answers. */
class Wizard {
  readonly #services: Services;
  #draft: Draft;
  #pasted = false;
  /** The key of the user's entry for the same server, where they chose to change that one. */
  #replaced: string | undefined;
  #key = '';

  constructor(services: Services) {
    this.#services = services;
    this.#draft = new Draft(services, 'oauth');
  }

  async run(): Promise<{ key: string; entry: Entry }> {
    const steps = [
      this.#askStart,
      this.#askAddress,
      this.#askCures,
      this.#askKind,
      this.#askReplace,
      this.#askClientId,
      this.#askScopes,
      this.#askKey,
    ];
    const shown: number[] = [];
    for (let index = 0; index < steps.length; ) {
      const { preset } = this.#draft;
      const title = index > 0 && preset ? l10n.t('Add Provider: {0}', preset.label) : l10n.t('Add Provider');
      const outcome = await steps[index]?.({ title, step: shown.length + 1 });
      if (outcome === 'done') shown.push(index);
      index = outcome === BACK ? (shown.pop() ?? 0) : index + 1;
    }
    const { preset, ...fields } = this.#draft.entry();
    // What the user left empty must not stay from the first try.
    if (this.#replaced !== undefined) return { key: this.#replaced, entry: { clientId: undefined, ...fields } };
    if (BUILT_IN_KEYS.includes(this.#key)) return { key: this.#key, entry: fields };
    return { key: this.#key, entry: { label: preset === this.#key ? undefined : this.#label(), preset, ...fields } };
  }

  readonly #askStart = async (frame: Frame): Promise<Outcome> => {
    const byAddress = l10n.t('by its address');
    const choices: Choice<Start>[] = [
      { label: l10n.t('$(globe) Any OAuth server'), description: byAddress, value: { kind: 'oauth' } },
      { label: l10n.t('$(plug) An MCP server'), description: byAddress, value: { kind: 'mcp' } },
      ...catalog().map((item) => ({ label: item.label, value: { kind: item } })),
    ];
    const start = await pickStep(frame, l10n.t("Choose a provider, or paste your server's address"), choices, pastedChoice);
    if (start === BACK) return BACK;
    this.#begin(start);
    return 'done';
  };

  readonly #askAddress = async (frame: Frame): Promise<Outcome> => {
    const draft = this.#draft;
    const field = draft.addressField;
    if (field === undefined) return 'skipped';
    const usual = { required: true, example: field === 'mcp' ? 'https://notes.example.com/mcp' : 'https://sso.example.com' };
    const { required, example } = (field === 'mcp' ? undefined : draft.preset?.needs[field]) ?? usual;
    const what = field === 'tenant' ? l10n.t('Your tenant.') : l10n.t("Your server's address.");
    const recognised = (value: string): Start | undefined =>
      field === 'issuer' && !draft.preset && recognisePreset(value) ? startFrom(value) : undefined;
    const answer = await textStep(frame, {
      prompt: required ? what : `${what} ${l10n.t('Leave it empty for the public service.')}`,
      value: draft.address,
      placeholder: example,
      acceptAtOnce: this.#pasted,
      validate(value) {
        if ((value === '' && !required) || recognised(value)) return undefined;
        if (value !== '' && field !== 'tenant' && !isSecureAddress(withScheme(value))) {
          return l10n.t('Use an https address, or http on this machine.');
        }
        return checkEntry(DRAFT_KEY, draft.entry(value)) && l10n.t('This should look like {0}.', example);
      },
      verify: async (value) => (recognised(value) ? undefined : draft.locate(value).then(() => incurableTrouble(draft))),
    });
    this.#pasted = false;
    if (answer === BACK) return BACK;
    const start = recognised(answer);
    if (!start) return 'done';
    this.#begin(start);
    return this.#askAddress(frame);
  };

  /** Back from a later step leads to the address, since a cure that has worked leaves nothing to ask. */
  readonly #askCures = async (frame: Frame): Promise<Outcome> =>
    (await cure(frame, this.#draft)) === BACK ? BACK : 'skipped';

  readonly #askKind = async (frame: Frame): Promise<Outcome> => {
    const draft = this.#draft;
    // A server's root is hardly an MCP endpoint, even where it describes itself as an API.
    const hasPath = (URL.parse(draft.entry().issuer ?? '')?.pathname ?? '/') !== '/';
    if (draft.preset || !hasPath || !draft.probe?.isResource) return 'skipped';
    const choices = [
      { label: l10n.t('$(plug) An MCP server'), description: l10n.t("adds it to the editor's tools"), value: true },
      { label: l10n.t('$(globe) Another API'), value: false },
    ];
    const isMcp = await pickStep(frame, l10n.t('What is at this address?'), choices);
    if (isMcp === BACK) return BACK;
    draft.isMcp = isMcp;
    return 'skipped';
  };

  /** A second run is most often meant to mend the first. */
  readonly #askReplace = async (frame: Frame): Promise<Outcome> => {
    const { providers, settings } = this.#services;
    const draft = this.#draft.provider();
    const twins = providers.all().filter((one) => one.key in settings.entries() && isSameServer(one, draft));
    this.#replaced = undefined;
    if (twins.length === 0) return 'skipped';
    const choices: Choice<string | undefined>[] = [
      ...twins.map(({ key, label }) => ({ label: l10n.t('$(edit) Change {0}', plain(label)), description: key, value: key })),
      { label: l10n.t('$(add) Add a second provider for this server'), value: undefined },
    ];
    const key = await pickStep(frame, l10n.t('You have a provider for this server already'), choices);
    if (key === BACK) return BACK;
    this.#replaced = key;
    return 'done';
  };

  readonly #askClientId = async (frame: Frame): Promise<Outcome> => {
    const draft = this.#draft;
    const { preset, probe } = draft;
    if (preset ? !preset.needs.clientId : draft.isMcp && probe?.canRegister) return 'skipped';
    const step = clientIdStep(draft.provider(), this.#withoutClientId());
    const answer = await textStep(frame, { ...step, value: draft.clientId, placeholder: preset?.needs.clientId?.example });
    if (answer === BACK) return BACK;
    draft.clientId = answer;
    return 'done';
  };

  /** Only where the server does not list its scopes. */
  readonly #askScopes = async (frame: Frame): Promise<Outcome> => {
    const draft = this.#draft;
    if (draft.preset || draft.isMcp || draft.probe?.usualScopes) return 'skipped';
    const answer = await textStep(frame, {
      prompt: l10n.t('The scopes to ask for. Many servers give a refresh token only with "offline_access".'),
      value: draft.scopes?.join(' ') ?? 'openid offline_access',
      validate: () => undefined,
    });
    if (answer === BACK) return BACK;
    draft.scopes = splitList(answer);
    return 'done';
  };

  readonly #askKey = async (frame: Frame): Promise<Outcome> => {
    const { settings } = this.#services;
    const name = this.#draft.preset?.name;
    if (this.#replaced !== undefined) return 'skipped';
    if (name !== undefined && BUILT_IN_KEYS.includes(name) && !(name in settings.entries())) {
      this.#key = name;
      return 'skipped';
    }
    const stem = name ?? /([a-z][a-z\d-]*)\.[a-z]+(:\d+)?$/.exec(this.#draft.provider().host)?.[1] ?? 'server';
    const answer = await textStep(frame, {
      prompt: l10n.t('A short name, for the tokenflow command. Extensions ask for "{0}".', providerId(l10n.t('name'))),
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

  #begin({ kind, address }: Start): void {
    const isSamePreset = typeof kind === 'object' && kind.name === this.#draft.preset?.name;
    if (!isSamePreset) this.#draft = new Draft(this.#services, kind);
    this.#pasted = address !== undefined;
    this.#draft.address = address ?? this.#draft.address;
  }

  #withoutClientId(): string | undefined {
    const draft = this.#draft;
    if (draft.probe?.canRegister) return l10n.t('Leave it empty to have the server register one.');
    if (draft.provider().usesCopilotFiles) return l10n.t('Leave it empty to use a token or a Copilot sign-in.');
    return draft.preset?.takesStaticTokens ? l10n.t('Leave it empty to use a personal token or API key.') : undefined;
  }

  #label(): string {
    const { preset } = this.#draft;
    return preset ? `${preset.label} (${this.#key})` : this.#key.charAt(0).toUpperCase() + this.#key.slice(1);
  }
}
