export interface FileProblems {
  fileUnreadable: 'file' | 'reason';
  fileUnwritable: 'file' | 'reason';
  fileInUse: 'file' | 'reason';
  fileMissing: 'file';
  fileNotRegular: 'file';
  fileTooLarge: 'file';
  fileNotText: 'file';
  fileEmpty: 'file';
  fileSyntax: 'file' | 'line' | 'column';
  fileNotObject: 'file';
  fileBadEntry: 'file' | 'host';
  fileEncryptedEntry: 'file' | 'host' | 'user';
  fileBadField: 'file' | 'field';
  fileConflictingField: 'file' | 'field';
  fileBadDate: 'file' | 'field';
  fileUnknownFormat: 'file';
  fileNoSingleToken: 'file';
  fileWrongPassword: 'file';
  fileDamaged: 'file' | 'field';
  fileUnsupportedCipher: 'file' | 'cipher';
  fileInsecureEndpoint: 'file';
  fileTokenRejected: 'file' | 'host';
  copilotIgnoresFile: 'file';
  publishOverOtherFile: 'file';
  exportOverOtherFile: 'file';
  importRejected: 'file';
  importExpired: 'file';
  publishPathTwice: 'file';
  publishWhichAccount: never;
  publishAccountGone: never;
  publishNoSuchAccount: 'account';
  pathNotAbsolute: 'file';
  pathInCopilotFolder: 'file';
  socketUnsupported: never;
  socketPathTooLong: 'file' | 'limit';
  socketPathOccupied: 'file';
  socketInUse: 'file';
}

declare module '../base/error.ts' {
  interface Problems extends FileProblems {}
}
