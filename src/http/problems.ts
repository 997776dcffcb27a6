export interface HttpProblems {
  hostNotFound: 'host' | 'reason';
  connectionRefused: 'host';
  connectionFailed: 'host' | 'reason';
  requestTimeout: 'host' | 'seconds';
  certificateUntrusted: 'host' | 'reason';
  certificateInvalid: 'host' | 'reason';
  clientCertificateRefused: 'host' | 'reason';
  secureConnectionClosed: 'host';
  tlsFailed: 'host' | 'reason';
  proxyAuthentication: 'host';
  proxyRefused: 'host' | 'status';
  proxyUnreachable: 'proxy' | 'reason';
  networkFileUnreadable: 'field' | 'file' | 'reason';
  networkFileInvalid: 'field' | 'file';
  networkFileIsKey: 'field' | 'file';
  networkFileIsPkcs12: 'field' | 'file';
  networkFileEncrypted: 'field' | 'file';
  networkPassphraseWrong: 'field' | 'file';
  networkPassphraseUnset: 'variable';
  networkPkcs12Unusable: 'field' | 'file';
  networkKeyMissing: 'field' | 'file';
  networkKeyInvalid: 'field' | 'file';
  networkKeyMismatch: 'field' | 'file';
  replyTooLarge: 'host';
  redirectRefused: 'host' | 'target';
  redirectLoop: 'host';
  insecureAddress: 'field' | 'origin';
}

declare module '../base/error.ts' {
  interface Problems extends HttpProblems {}
}
