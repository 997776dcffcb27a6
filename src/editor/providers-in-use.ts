import { BUILT_IN_KEYS } from '../providers/entry.ts';
import type { Provider } from '../providers/provider.ts';
import type { Services } from './services.ts';

/** All providers, less the built-in ones that nobody has set up or signed in to. */
export function providersInUse({ providers, settings, sessions }: Services): Provider[] {
  const isUsed = (key: string): boolean =>
    !BUILT_IN_KEYS.includes(key) ||
    key in settings.entries() ||
    sessions.all().some(({ provider }) => provider === key);
  return providers.all().filter(({ key }) => isUsed(key));
}
