export interface StorageProblems {
  secretStorageFailed: 'reason';
  sealedCopyFailed: 'reason';
  recordDamaged: never;
  newerFormat: never;
  keyLost: never;
  reloadNeeded: never;
}

declare module '../base/error.ts' {
  interface Problems extends StorageProblems {}
}
