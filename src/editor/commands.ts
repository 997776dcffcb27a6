import { commands } from 'vscode';
import type { TokenFlowApi } from '../api.d.ts';
import type { Disposable } from '../base/emitter.ts';
import { hasCode, toTokenFlowError } from '../base/error.ts';
import { readDeclaration } from './declarations.ts';
import { showProblem, wordsFor } from './notify.ts';
import type { Registrations } from './registrations.ts';
import type { Services } from './services.ts';
import type { SignIns } from './sign-in/sign-ins.ts';

/** Commands load their code when they first run, and return nothing: a result could go around the consent dialog. */
export function registerCommands(
  services: Services,
  signIns: SignIns,
  registrations: Registrations,
  api: TokenFlowApi,
): Disposable[] {
  const handlers: Record<string, (key: string | undefined) => Promise<void> | void> = {
    signIn: async (key) => (await import('./accounts/sign-in.ts')).signIn(services, signIns, key),
    signOut: async (key) => (await import('./accounts/sign-out.ts')).signOut(services, key),
    manageAccounts: async () => (await import('./accounts/manage.ts')).manageAccounts(services, signIns),
    addProvider: async () => (await import('./setup/add-provider.ts')).addProvider(services, signIns),
    diagnose: async () => (await import('./diagnose/diagnose.ts')).diagnose(services),
    importCredentials: async () => (await import('./transfer/import.ts')).importCredentials(services),
    exportSession: async () => (await import('./transfer/export.ts')).exportSession(services),
    showSignIn: (key) => signIns.waitingFor(key)?.showActions(),
    copyCode: (key) => signIns.waitingFor(key)?.copy(),
    openBrowser: (key) => signIns.waitingFor(key)?.open(),
    showQrCode: (key) => signIns.waitingFor(key)?.showQrCode(),
    useCodeFlow: (key) => signIns.waitingFor(key)?.useCodeFlow(),
    pasteAddress: (key) => signIns.waitingFor(key)?.paste(),
  };
  const registered = Object.entries(handlers).map(([name, handler]) =>
    commands.registerCommand(`tokenflow.${name}`, async (key: unknown) => {
      try {
        await services.ready;
        await handler(typeof key === 'string' ? key : undefined);
      } catch (error) {
        if (hasCode(error, 'cancelled')) return;
        services.log.error(`${name}: ${toTokenFlowError(error).message}`);
        void showProblem(error);
      }
    }),
  );
  return [
    ...registered,
    commands.registerCommand('tokenflow.reportRejected', (id: string, token: string) => api.reportRejected(id, token)),
    commands.registerCommand('tokenflow.declareProviders', async (extensionId: unknown, entries: unknown) => {
      const declaration = readDeclaration(extensionId, entries);
      const problems = services.settings.declare(declaration);
      await registrations.settled(Object.keys(declaration.providers));
      if (problems.length === 0) return;
      throw new Error((await Promise.all(problems.map((problem) => wordsFor(problem)))).join(' '));
    }),
  ];
}
