import { l10n } from 'vscode';
import { TokenFlowError } from '../../base/error.ts';
import type { Provider } from '../../providers/provider.ts';
import { choose } from '../choose.ts';
import { keyOf } from '../provider-id.ts';
import { providersInUse } from '../providers-in-use.ts';
import type { Services } from '../services.ts';
import { addProvider } from '../setup/add-provider.ts';
import type { SignIns } from '../sign-in/sign-ins.ts';
import { plain } from '../text.ts';

/** The provider that a command's argument names, by its key or by its id. */
export function providerNamed({ providers }: Services, name: string): Provider {
  const provider = providers.get(name) ?? providers.get(keyOf(name) ?? '');
  if (!provider) throw new TokenFlowError('unknownProvider', { key: name });
  return provider;
}

export async function signIn(services: Services, signIns: SignIns, key: string | undefined): Promise<void> {
  const provider = key === undefined ? await pickProvider(services) : providerNamed(services, key);
  await (provider ? signIns.start(provider.key, { scopes: provider.scopes }) : addProvider(services, signIns));
}

/** `undefined`: one has to be added first. */
async function pickProvider(services: Services): Promise<Provider | undefined> {
  const providers = services.providers.all();
  const configured = providersInUse(services);
  if (configured.length === 0) return undefined;
  const choices = [...new Set([...configured, ...providers])].map((provider) => ({
    label: plain(provider.label),
    description: provider.host,
    value: provider,
  }));
  const add = { label: l10n.t('$(add) Add Provider…'), value: undefined };
  return choose<Provider | undefined>([...choices, add], {
    title: l10n.t('Sign In'),
    placeHolder: l10n.t('Choose a provider'),
  });
}
