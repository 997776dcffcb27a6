import { l10n } from 'vscode';
import type { Details } from '../../base/error.ts';
import { fieldMeant } from '../../providers/field-names.ts';
import type { ProviderProblems } from '../../providers/problems.ts';
import type { MessageTable } from './table.ts';

function clientNotAllowed(details: Details): string {
  return l10n.t(
    'This client id or kind of token may not use Copilot ({reason}). Link a sign-in with "tokenflow.copilotFiles".',
    details,
  );
}

/** Words for the forms that the entry's schema names. Any other is an example, or a list of choices. */
function formOf(expected: string): string {
  const forms = new Map([
    ['"…"', l10n.t('a text in quotes, such as "12345"')],
    ['["…", "…"]', l10n.t('a list, such as ["openid", "profile"]')],
    ['{ … }', l10n.t('an object in braces, with fields of its own')],
    ['true | false', l10n.t('true or false')],
    ['1 … 65535', l10n.t('a number from 1 to 65535')],
    ['a-z 0-9 . -', l10n.t('a name with only letters, digits, dots and hyphens, such as "acme"')],
    ['VARIABLE_NAME', l10n.t('the name of an environment variable, such as "ACME_SECRET", and not its value')],
    ['https://host/path', l10n.t('an address with no "?" or "#", such as https://host/path')],
  ]);
  const choices = expected.includes(' | ') && l10n.t('one of {choices}', { choices: expected.replaceAll(' | ', ', ') });
  return forms.get(expected) ?? (choices || l10n.t('written like {expected}', { expected }));
}

export const providerMessages: MessageTable<keyof ProviderProblems> = {
  providersNotAMap: (d) =>
    l10n.t('The providers in {source} were ignored. Write them as an object, with one key for each.', d),
  entryKey: (d) =>
    l10n.t('"{key}" in tokenflow.providers is not a valid key. Use lower-case letters, digits and hyphens.', d),
  entryNotAnObject: (d) =>
    l10n.t('"{key}" in tokenflow.providers must be an object, with fields such as "issuer" or "preset".', d),
  entryUnknownField(d) {
    const meant = fieldMeant(String(d.field));
    const advice = meant === undefined ? l10n.t('Correct or remove it.') : l10n.t('Did you mean "{meant}"?', { meant });
    return `${l10n.t('"{key}" in tokenflow.providers has the unknown field "{field}".', d)} ${advice}`;
  },
  entrySecret: (d) =>
    l10n.t('Remove "{field}" from "{key}" in tokenflow.providers. Use "clientSecretEnv", or enter it at sign-in.', d),
  entryValue: (d) =>
    l10n.t('"{field}" of "{key}" in tokenflow.providers is not valid. It must be {expected}.', {
      ...d,
      expected: formOf(String(d.expected)),
    }),
  entryEmpty: (d) => l10n.t('"{field}" of "{key}" in tokenflow.providers is empty. Fill it in, or remove it.', d),
  entryAddress: (d) =>
    l10n.t('"{field}" of "{key}" in tokenflow.providers must be an https address, or http on loopback.', d),
  entryMissing: (d) => l10n.t('"{key}" in tokenflow.providers needs "{field}". Add it to the entry.', d),
  entryNeedsPreset: (d) =>
    l10n.t('"{key}" in tokenflow.providers names no server. Add "preset": "{preset}", or else an "issuer".', d),
  entryVariableUnset: (d) =>
    l10n.t(
      '"{field}" of "{key}" in tokenflow.providers uses the variable {variable}, which is not set for the editor. Set it and restart the editor, or write the value itself.',
      d,
    ),
  entryNeedsOwnAddress: (d) =>
    l10n.t('"{field}" of "{key}" would go to a server that {extension} chose. Name the server in your own entry.', d),
  contributionInvalid: (d) =>
    l10n.t('The provider "{key}" of the extension {extension} has a bad or missing "{field}". Tell its author.', d),
  contributionForbidden: (d) =>
    l10n.t('The provider "{key}" of the extension {extension} was ignored: only your settings may set "{field}".', d),
  contributionKeyTaken: (d) =>
    l10n.t('The provider "{key}" of the extension {extension} was ignored: that key belongs to {owner}.', d),
  endpointMissing: (d) =>
    l10n.t('{provider} has no "{endpoint}" endpoint. Set it in "endpoints", or set another "flow".', d),
  clientMissing: (d) =>
    l10n.t('{provider} needs a client id to renew this token. Set "clientId" to the one that it was issued to.', d),
  clientGone: (d) =>
    l10n.t(
      'The server no longer knows the client that TokenFlow registered ({reason}). A sign-in registers a new one.',
      d,
    ),
  refreshTooEarly: (d) =>
    l10n.t('The refresh token from {provider} does not work yet. TokenFlow will use it as soon as it does.', d),
  otherServer: (d) =>
    l10n.t('This session is from another server or client id than {provider} has now. Sign in again.', d),
  refreshTokenMissing: (d) =>
    l10n.t('{provider} gave no refresh token, so this session cannot be renewed. Sign in again.', d),
  noSubscription: (d) =>
    l10n.t('This account cannot use Copilot ({reason}). Check its Copilot subscription on GitHub.', d),
  clientNotAllowed,
  exchangeBlocked: (d) =>
    `${clientNotAllowed(d)} ${l10n.t('If it worked before, a gateway may have answered for {host}.', d)}`,
};
