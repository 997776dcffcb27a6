export interface ServingProblems {
  notSignedIn: 'key';
  notSignedInAs: 'key' | 'account';
  scopesNotSignedIn: 'key' | 'scopes' | 'options';
  accountNotChosen: 'accounts';
  tokenNotRenewed: never;
  noIdToken: 'key';
  idTokenExpired: 'key';
  commandLineOff: 'key';
  commandLineDenied: never;
  commandLineUnanswered: never;
  commandLineUnavailable: 'reason';
  commandTooLarge: never;
  commandUnknown: never;
  execApiUnknown: 'version';
  relayMissing: 'key';
  relayPortBusy: 'port' | 'reason';
  relayKeyWrong: 'key';
  relayForeignCaller: never;
  relayPathRefused: never;
  relayMethodRefused: never;
  upstreamRefusesToken: 'host' | 'status';
  upstreamWantsScopes: 'host' | 'scopes';
}

declare module '../base/error.ts' {
  interface Problems extends ServingProblems {}
}
