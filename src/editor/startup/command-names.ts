/** Each is registered as `tokenflow.<name>`. The last two are for other extensions, and are not in the palette. */
export const COMMAND_NAMES = [
  'signIn',
  'signOut',
  'manageAccounts',
  'addProvider',
  'editProvider',
  'removeProvider',
  'diagnose',
  'copyDiagnosis',
  'openManual',
  'openTerminal',
  'installCommandLine',
  'setupGit',
  'importCredentials',
  'exportSession',
  'showSignIn',
  'copyCode',
  'openBrowser',
  'showQrCode',
  'useCodeFlow',
  'pasteAddress',
  'reportRejected',
  'declareProviders',
] as const;

export type Commands = Record<(typeof COMMAND_NAMES)[number], (...args: unknown[]) => Promise<void>>;
