export interface SessionProblems {
  secretStorageFailed: 'reason';
  sealedCopyFailed: 'reason';
  recordDamaged: never;
  newerFormat: never;
  keyLost: never;
  reloadNeeded: never;
  tokenExpired: never;
  upstreamEnded: never;
  upstreamWaiting: never;
  unknownProvider: 'key';
}

declare module '../base/error.ts' {
  interface Problems extends SessionProblems {}
}
