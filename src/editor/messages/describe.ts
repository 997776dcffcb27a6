import { l10n } from 'vscode';
import type { Code, Details, Problem } from '../../base/error.ts';
import type { Provider } from '../../providers/provider.ts';
import { plain } from '../text.ts';
import { fileMessages } from './files.ts';
import { httpMessages } from './http.ts';
import { oauthMessages } from './oauth.ts';
import { providerMessages } from './providers.ts';
import { servingMessages } from './serving.ts';
import { sessionMessages } from './sessions.ts';
import { storageMessages } from './storage.ts';
import type { MessageTable } from './table.ts';

const messages: MessageTable<Code> = {
  cancelled: (d) => l10n.t('Signing in to {provider} was cancelled.', d),
  unexpected: (d) =>
    l10n.t('Something unexpected went wrong ({reason}). The TokenFlow output channel shows what led to it.', d),
  settingsUnwritable: (d) => l10n.t('Your settings could not be changed: {reason}', d),
  commandExists: (d) =>
    l10n.t('{file} is another program, so it was left alone. Remove it, or link {launcher} under another name.', d),
  ...httpMessages,
  ...oauthMessages,
  ...providerMessages,
  ...fileMessages,
  ...storageMessages,
  ...sessionMessages,
  ...servingMessages,
};

/** Words for an error, or for a stored problem, whose code may be one of a later release. */
export function describe({ code, details }: Problem, provider?: Pick<Provider, 'label'>): string {
  const table: Readonly<Record<string, (details: Details) => string>> = messages;
  const facts = Object.entries<string | number>({ provider: provider?.label ?? 'TokenFlow', ...details });
  const safe = Object.fromEntries(facts.map(([name, value]) => [name, plain(String(value))]));
  const sentence = Object.hasOwn(table, code) ? table[code]?.(safe) : undefined;
  // Two harmless details can meet in the sentence to form a link.
  return (sentence ?? messages.unexpected({ reason: plain(code) })).replaceAll('](', ']\u200b(');
}

export { pageFor } from './manual-pages.ts';
