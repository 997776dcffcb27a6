// The commands and the sign-in, which are loaded together when the user first does something.
export { manageAccounts } from './accounts/manage.ts';
export { signIn } from './accounts/sign-in.ts';
export { signOut } from './accounts/sign-out.ts';
export { diagnose } from './diagnose/diagnose.ts';
export { copyDiagnosis } from './diagnose/report.ts';
export { openManual } from './manual.ts';
export { installCommandLine, openTerminal, setupGit } from './programs/terminal-commands.ts';
export { addProvider } from './setup/add-provider.ts';
export { editProvider } from './setup/edit-provider.ts';
export { removeProvider } from './setup/remove-provider.ts';
export { attemptSignIn } from './sign-in/attempt.ts';
export { exportSession } from './transfer/export.ts';
export { importCredentials } from './transfer/import.ts';
