import { l10n } from 'vscode';
import type { HttpProblems } from '../../http/problems.ts';
import type { MessageTable } from './table.ts';

export const httpMessages: MessageTable<keyof HttpProblems> = {
  hostNotFound: (d) =>
    l10n.t('Could not find {host} ({reason}). Check your network or VPN, and the address of {provider}.', d),
  connectionRefused: (d) =>
    l10n.t('{host} refused the connection. Check that the server is running, and the address of {provider}.', d),
  connectionFailed: (d) =>
    l10n.t('The connection to {host} failed ({reason}). Check your network, VPN or proxy, and try again.', d),
  requestTimeout: (d) =>
    l10n.t('{host} did not finish its reply within {seconds} seconds. Check your network, and try again.', d),
  certificateUntrusted: (d) =>
    l10n.t(
      'The certificate of {host} is not trusted ({reason}). For a private CA, set "network.caFile" for {provider}.',
      d,
    ),
  certificateInvalid: (d) =>
    l10n.t('The certificate of {host} is not valid ({reason}). Check the address and your clock.', d),
  clientCertificateRefused: (d) =>
    l10n.t('{host} wants a client certificate that it trusts ({reason}). Check "network.certFile" for {provider}.', d),
  secureConnectionClosed: (d) =>
    l10n.t('{host} closed the connection. If that lasts, it may want a client certificate in "network.certFile".', d),
  tlsFailed: (d) =>
    l10n.t('No secure connection to {host} could be made ({reason}). Check that this address serves https.', d),
  proxyAuthentication: (d) =>
    l10n.t(
      'The proxy wants a valid password to reach {host} (HTTP 407). Put it in "http.proxy" or "network.proxy".',
      d,
    ),
  proxyRefused: (d) =>
    l10n.t('The proxy did not connect to {host} (HTTP {status}). Check the address, or ask who runs the proxy.', d),
  proxyUnreachable: (d) =>
    l10n.t('Could not reach the proxy {proxy} ({reason}). Check "network.proxy" and "http.proxy".', d),
  networkFileUnreadable: (d) => l10n.t('Could not read {file} ({reason}). Check "network.{field}" for {provider}.', d),
  networkFileInvalid: (d) =>
    l10n.t('{file} is not fit for "network.{field}". Use PEM certificates, and their own key with no passphrase.', d),
  replyTooLarge: (d) =>
    l10n.t('The reply from {host} was over 1 MiB, and was cut off. Check the address of {provider}.', d),
  redirectRefused: (d) =>
    l10n.t('{host} redirected to {target}, which was not followed. Sign in to your network, or check the address.', d),
  redirectLoop: (d) =>
    l10n.t('{host} redirects without end. Sign in to your network, or check the address of {provider}.', d),
  insecureAddress: (d) =>
    l10n.t('{provider} gave an unsafe "{field}" address ({origin}). It must be https, or http on loopback.', d),
};
