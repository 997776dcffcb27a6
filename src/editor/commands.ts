import { hasCode, toTokenFlowError } from '../base/error.ts';
import type { ApiMethods } from './api.ts';
import { readDeclaration } from './declarations.ts';
import { showProblem, wordsFor } from './notify.ts';
import type { ProgramsOnDemand } from './programs/programs-on-demand.ts';
import type { Registrations } from './registrations.ts';
import type { Services } from './services.ts';
import type { SignIns } from './sign-in/sign-ins.ts';
import type { Commands } from './startup/command-names.ts';

interface Parts {
  readonly signIns: SignIns;
  readonly registrations: Registrations;
  readonly api: ApiMethods;
  readonly programs: ProgramsOnDemand;
}

/** Commands return nothing: a result could go around the consent dialog. */
export function createCommands(services: Services, { signIns, registrations, api, programs }: Parts): Commands {
  const { terminals } = programs;
  let report: string | undefined;
  const forUser =
    (handler: (key: string | undefined) => Promise<void> | void) =>
    async (key: unknown): Promise<void> => {
      try {
        await services.ready;
        await handler(typeof key === 'string' ? key : undefined);
      } catch (error) {
        if (hasCode(error, 'cancelled')) return;
        services.log.error(`A command failed: ${toTokenFlowError(error).message}`);
        void showProblem(error);
      }
    };
  const ui = (): Promise<typeof import('./ui.ts')> => import('./ui.ts');
  return {
    signIn: forUser(async (key) => (await ui()).signIn(services, signIns, key)),
    signOut: forUser(async (key) => (await ui()).signOut(services, key)),
    manageAccounts: forUser(async () => (await ui()).manageAccounts(services, signIns, programs)),
    addProvider: forUser(async () => (await ui()).addProvider(services, signIns)),
    editProvider: forUser(async (key) => (await ui()).editProvider(services, signIns, key)),
    removeProvider: forUser(async (key) => (await ui()).removeProvider(services, key)),
    diagnose: forUser(async () => void (report = await (await ui()).diagnose(services, signIns, programs))),
    copyDiagnosis: forUser(async () => (await ui()).copyDiagnosis(report)),
    openManual: forUser(async (page) => (await ui()).openManual(services, page)),
    openTerminal: forUser(async (key) => (await ui()).openTerminal(services, terminals, key)),
    installCommandLine: forUser(async () => (await ui()).installCommandLine(services, terminals)),
    setupGit: forUser(async (key) => (await ui()).setupGit(services, terminals, key)),
    importCredentials: forUser(async () => (await ui()).importCredentials(services)),
    exportSession: forUser(async () => (await ui()).exportSession(services)),
    showSignIn: forUser((key) => signIns.waitingFor(key)?.showActions()),
    copyCode: forUser((key) => signIns.waitingFor(key)?.copy()),
    openBrowser: forUser((key) => signIns.waitingFor(key)?.open()),
    showQrCode: forUser((key) => signIns.waitingFor(key)?.showQrCode()),
    useCodeFlow: forUser((key) => signIns.waitingFor(key)?.useCodeFlow()),
    pasteAddress: forUser((key) => signIns.waitingFor(key)?.paste()),
    reportRejected: api.reportRejected,
    async declareProviders(extensionId, entries) {
      const declaration = readDeclaration(extensionId, entries);
      const problems = services.settings.declare(declaration);
      await registrations.settled(Object.keys(declaration.providers));
      if (problems.length === 0) return;
      throw new Error((await Promise.all(problems.map((problem) => wordsFor(problem)))).join(' '));
    },
  };
}
