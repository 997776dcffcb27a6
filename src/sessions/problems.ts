export interface SessionProblems {
  tokenExpired: never;
  upstreamEnded: never;
  upstreamWaiting: never;
  unknownProvider: 'key';
}

declare module '../base/error.ts' {
  interface Problems extends SessionProblems {}
}
