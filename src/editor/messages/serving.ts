import { l10n } from 'vscode';
import type { ServingProblems } from '../../serving/problems.ts';
import type { MessageTable } from './table.ts';

export const servingMessages: MessageTable<keyof ServingProblems> = {
  notSignedIn: (d) => l10n.t('You are not signed in to {provider}. Run "tokenflow login {key}".', d),
  notSignedInAs: (d) =>
    l10n.t('{account} is not signed in to {provider}. See "tokenflow status", or run "tokenflow login {key}".', d),
  scopesNotSignedIn: (d) =>
    l10n.t('No sign-in to {provider} has the scopes {scopes}. Run "tokenflow login {key} {options}".', d),
  accountNotChosen: (d) =>
    l10n.t(
      'No account of {provider} is chosen for programs. Signed in: {accounts}. Choose one in the editor, under "TokenFlow: Manage Accounts" and "Use for Programs", or pass --account.',
      d,
    ),
  tokenNotRenewed: (d) => l10n.t('The token of {provider} has expired, and could not be renewed yet.', d),
  noIdToken: (d) =>
    l10n.t('{provider} gave no ID token. Add "openid" to its scopes, and run "tokenflow login {key}".', d),
  idTokenExpired: (d) =>
    l10n.t('The ID token of {provider} has expired, and a refresh brings no new one. Run "tokenflow login {key}".', d),
  commandLineOff: (d) =>
    l10n.t('The command line may not use {provider}, because "{key}" in tokenflow.providers has "cli": false.', d),
  commandLineDenied: (d) =>
    l10n.t('You did not allow the command line to use {provider}. To allow it, set "cli": true in its entry.', d),
  commandLineUnanswered: (d) =>
    l10n.t('The editor has asked whether the command line may use {provider}. Allow it there, and try again.', d),
  commandLineUnavailable: (d) =>
    l10n.t(
      'The tokenflow command could not be set up ({reason}). Check that the temporary folder and the storage folder of the editor can be written.',
      d,
    ),
  commandTooLarge: () => l10n.t('The request is over 64 KiB. Check the arguments and the input.'),
  commandUnknown: () => l10n.t('This window has another version of TokenFlow than the command. Reload it.'),
  execApiUnknown: (d) =>
    l10n.t('The kubeconfig asks for {version}. Use client.authentication.k8s.io/v1, or its v1beta1.', d),
  relayMissing: (d) => l10n.t('"{key}" in tokenflow.providers has no relay. Add "relay" with an "upstream".', d),
  relayPortBusy: (d) =>
    l10n.t(
      'The relay of {provider} cannot listen on port {port} ({reason}). Stop the program that uses it, or set another "relay.port".',
      d,
    ),
  relayKeyWrong: (d) => l10n.t('This is not the key of the relay. "tokenflow relay {key}" prints it.', d),
  relayForeignCaller: () => l10n.t('The relay serves no web page, and only the host names 127.0.0.1 and localhost.'),
  relayPathRefused: () => l10n.t('This address could lead out of the upstream, or holds the key of the relay.'),
  relayMethodRefused: () => l10n.t('The relay does not forward TRACE, whose reply would show the token.'),
  upstreamRefusesToken: (d) =>
    l10n.t('{host} refuses the token of {provider} (HTTP {status}). Check that this account may use it.', d),
  upstreamWantsScopes: (d) =>
    l10n.t('{host} wants scopes that were not granted: {scopes}. Add them to "scopes", and sign in again.', d),
};
