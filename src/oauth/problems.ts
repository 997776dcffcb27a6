/** `reason` is the server's own words, with our secrets taken out, or else the status. */
export interface OAuthProblems {
  grantDead: 'reason';
  tokenRejected: 'reason';
  tokenDoubted: 'host' | 'reason';
  invalidClient: 'reason';
  invalidScope: 'reason';
  accessDenied: 'reason';
  codeExpired: never;
  deviceFlowUnavailable: 'reason';
  rateLimited: 'host';
  serverFailed: 'host' | 'reason';
  requestRefused: 'host' | 'reason';
  foreignReply: 'host' | 'reason';
  badReply: 'host' | 'field';
  onlyIdToken: 'host';
  idTokenMissing: 'host';
  nonceMismatch: never;
  registrationRefused: 'reason';
  discoveryFailed: 'issuer' | 'reason';
  documentUnusable: 'document' | 'reason';
  documentOfOtherIssuer: 'document' | 'expected' | 'actual';
  resourceMismatch: 'expected' | 'actual';
  mcpWithoutOAuth: 'address' | 'status';
  mcpMetadataMissing: 'document';
  pkceUnsupported: never;
  issuerMismatch: 'expected' | 'actual';
  portBusy: 'port' | 'reason';
  authorizationTimeout: 'minutes';
  addressWithoutCode: never;
  addressOfOtherSignIn: never;
  tokenMalformed: never;
}

declare module '../base/error.ts' {
  interface Problems extends OAuthProblems {}
}
