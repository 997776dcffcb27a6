import { l10n } from 'vscode';
import type { FileProblems } from '../../files/problems.ts';
import type { MessageTable } from './table.ts';

export const fileMessages: MessageTable<keyof FileProblems> = {
  fileUnreadable: (d) => l10n.t('Could not read {file}: {reason}. Check the file and its permissions.', d),
  fileUnwritable: (d) =>
    l10n.t('Could not write {file}: {reason}. Check the permissions of its folder, and that the disk has room.', d),
  fileInUse: (d) =>
    l10n.t('{file} is open in another program, or protected: {reason}. Close it there, or check its permissions.', d),
  fileMissing: (d) => l10n.t('There is no file {file}. Check the path.', d),
  fileNotRegular: (d) => l10n.t('{file} is a folder or a device, not a file. Give the path of a file.', d),
  fileTooLarge: (d) => l10n.t('{file} is over 1 MiB, too large for a credential file. Check the path.', d),
  fileNotText: (d) => l10n.t('{file} is not a text file, or is cut short. Save it again as UTF-8.', d),
  fileEmpty: (d) => l10n.t('{file} is empty. Sign in again with the tool that writes it, or delete it.', d),
  fileSyntax: (d) =>
    l10n.t('{file} is not valid JSON at line {line}, column {column}. Correct it there; it was left as it is.', d),
  fileNotObject: (d) => l10n.t('{file} does not hold a JSON object. Correct it; it was left as it is.', d),
  fileBadEntry: (d) =>
    l10n.t('The entry for {host} in {file} has no usable token. Sign in again with the tool that wrote it.', d),
  fileEncryptedEntry: (d) =>
    l10n.t('The token of {user} for {host} in {file} is encrypted, so it cannot be used. Sign in here instead.', d),
  fileBadField: (d) => l10n.t('"{field}" in {file} is missing or not usable. Correct it and try again.', d),
  fileConflictingField: (d) => l10n.t('{file} has "{field}" twice, with different values. Remove the wrong one.', d),
  fileBadDate: (d) =>
    l10n.t('"{field}" in {file} is not a clear date. Write it like 2030-01-31T12:00:00Z, or as a Unix timestamp.', d),
  fileUnknownFormat: (d) =>
    l10n.t('{file} is not a token, a token cache, a Linear token file or an oauth2-clientd session. Pick another.', d),
  fileNoSingleToken: (d) =>
    l10n.t('{file} holds settings, and no single token among them. Put the token into a file of its own.', d),
  fileWrongPassword: (d) => l10n.t('Wrong password for {file}. Try again.', d),
  fileDamaged: (d) =>
    l10n.t('{file} is damaged: its "{field}" cannot be read. Restore it, or make a new one with oauth2-clientd.', d),
  fileUnsupportedCipher: (d) =>
    l10n.t('{file} is encrypted with the unsupported cipher {cipher}. Only AES-CTR can be read; sign in instead.', d),
  fileInsecureEndpoint: (d) =>
    l10n.t('The token endpoint in {file} is not an https address, so nothing was sent to it. Check the file.', d),
  fileTokenRejected: (d) =>
    l10n.t('{host} no longer accepts the token in {file}. Sign in again, here or in the tool that wrote it.', d),
  copilotIgnoresFile: (d) =>
    [
      l10n.t("Your sign-in cannot reach Copilot's language server, which no longer reads {file}.", d),
      l10n.t('Sign in from the other editor (:Copilot setup in Neovim), or give it a token in GITHUB_COPILOT_TOKEN.'),
    ].join(' '),
  publishOverOtherFile: (d) =>
    l10n.t('{file} holds more than an access token, so it was left alone. Move it, or publish to another path.', d),
  exportOverOtherFile: (d) =>
    l10n.t('{file} holds something other than this format, so it was left alone. Choose another path.', d),
  importRejected: (d) =>
    l10n.t('{provider} does not accept the tokens in {file}. Check that they are for this provider, or sign in.', d),
  importExpired: (d) => l10n.t('The token in {file} has expired, and there is no refresh token. Sign in instead.', d),
  publishPathTwice: (d) => l10n.t('"publish" names {file} more than once. Give each file and socket its own path.', d),
  publishWhichAccount: (d) =>
    l10n.t('{provider} has several accounts, so no token is published. Name one in "publish.account".', d),
  publishAccountGone: (d) =>
    l10n.t(
      'The published account of {provider} is signed out, so no token is published. To publish another one, choose it in Manage Accounts, and then "Use for Programs".',
      d,
    ),
  publishNoSuchAccount: (d) =>
    l10n.t('{account} is not signed in to {provider}, so no token is published. Sign in, or fix "publish.account".', d),
  pathNotAbsolute: (d) => l10n.t('"{file}" is a relative path. Give a full path, or one that starts with "~/".', d),
  pathInCopilotFolder: (d) =>
    l10n.t("{file} is in Copilot's folder, and Copilot sends on the tokens it finds there. Choose another path.", d),
  socketUnsupported: (d) =>
    l10n.t('"publish.socket" of {provider} is not supported on Windows. Use "publish.tokenFile" instead.', d),
  socketPathTooLong: (d) =>
    l10n.t('The path {file} is too long for a socket, which allows {limit} bytes. Choose a shorter one.', d),
  socketPathOccupied: (d) =>
    l10n.t('{file} exists and is not a socket, so it was left alone. Move it, or change "publish.socket".', d),
  socketInUse: (d) =>
    l10n.t('Another program is serving the socket {file}. Stop it, or change "publish.socket" of {provider}.', d),
};
