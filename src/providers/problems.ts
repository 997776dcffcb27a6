export interface ProviderProblems {
  providersNotAMap: 'source';
  entryKey: 'key';
  entryNotAnObject: 'key';
  entryUnknownField: 'key' | 'field';
  entrySecret: 'key' | 'field';
  entryValue: 'key' | 'field' | 'expected';
  entryEmpty: 'key' | 'field';
  entryAddress: 'key' | 'field';
  entryMissing: 'key' | 'field';
  entryNeedsPreset: 'key' | 'preset';
  entryVariableUnset: 'key' | 'field' | 'variable';
  entryNeedsOwnAddress: 'key' | 'field' | 'extension';
  contributionInvalid: 'key' | 'field' | 'extension';
  contributionForbidden: 'key' | 'field' | 'extension';
  contributionKeyTaken: 'key' | 'extension' | 'owner';
  endpointMissing: 'endpoint';
  clientMissing: never;
  clientGone: 'reason';
  otherServer: never;
  refreshTokenMissing: never;
  refreshTooEarly: never;
  noSubscription: 'reason';
  clientNotAllowed: 'reason';
  exchangeBlocked: 'host' | 'reason';
}

declare module '../base/error.ts' {
  interface Problems extends ProviderProblems {}
}
