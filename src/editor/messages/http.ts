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
    l10n.t('{file}, in "network.{field}", holds no certificate. Export the certificate as PEM or DER.', d),
  networkFileIsKey: (d) =>
    l10n.t('{file}, in "network.{field}", is a private key and no certificate. A key goes into "network.keyFile".', d),
  networkFileIsPkcs12: (d) =>
    l10n.t('{file}, in "network.{field}", is a .pfx or .p12 file, which only "network.certFile" takes.', d),
  networkFileEncrypted: (d) =>
    l10n.t(
      '{file}, in "network.{field}", is encrypted. Put its passphrase into an environment variable, and name that in "network.passphraseEnv".',
      d,
    ),
  networkPassphraseWrong: (d) =>
    l10n.t('The passphrase from "network.passphraseEnv" does not open {file}, in "network.{field}". Check it.', d),
  networkPassphraseUnset: (d) =>
    l10n.t('"network.passphraseEnv" names {variable}, which is not set. Set it, and restart the editor.', d),
  networkPkcs12Unusable: (d) =>
    l10n.t(
      '{file}, in "network.{field}", has no key, is damaged, or uses an old cipher. Export it again with its key, and with AES.',
      d,
    ),
  networkKeyMissing: (d) =>
    l10n.t('{file}, in "network.{field}", has no private key. Name the file with the key in "network.keyFile".', d),
  networkKeyInvalid: (d) =>
    l10n.t('{file}, in "network.{field}", holds no private key. Give the key of the certificate, as PEM or DER.', d),
  networkKeyMismatch: (d) =>
    l10n.t('The key in {file}, in "network.{field}", does not belong to the certificate. Give its own key.', d),
  replyTooLarge: (d) =>
    l10n.t('The reply from {host} was over 1 MiB, and was cut off. Check the address of {provider}.', d),
  redirectRefused: (d) =>
    l10n.t('{host} redirected to {target}, which was not followed. Sign in to your network, or check the address.', d),
  redirectLoop: (d) =>
    l10n.t('{host} redirects without end. Sign in to your network, or check the address of {provider}.', d),
  insecureAddress: (d) =>
    l10n.t('{provider} gave an unsafe "{field}" address ({origin}). It must be https, or http on loopback.', d),
};
