import type { ExtensionContext } from 'vscode';
import { type ApiMethods, createApi } from './api.ts';
import { notifyOfBackgroundEvents } from './background-notifications.ts';
import { createCommands } from './commands.ts';
import { createServices } from './create-services.ts';
import { ProgramsOnDemand } from './programs/programs-on-demand.ts';
import { Registrations } from './registrations.ts';
import { SignIns } from './sign-in/sign-ins.ts';
import type { Commands } from './startup/command-names.ts';
import type { ProviderRegistry } from './startup/provider-registry.ts';
import { StatusItem } from './status-item.ts';

export interface Core {
  readonly api: ApiMethods;
  readonly commands: Commands;
  close(): Promise<void>;
}

/** Starts what a window needs to hand out stored tokens. */
export function start(context: ExtensionContext, registry: ProviderRegistry): Core {
  const services = createServices(context);
  const signIns: SignIns = new SignIns(async (key, options) =>
    (await import('./ui.ts')).attemptSignIn(services, signIns, key, options),
  );
  const api = createApi(services);
  const registrations = new Registrations(services, signIns, registry);
  const programs = new ProgramsOnDemand(services, signIns);
  context.subscriptions.push(
    signIns,
    registrations,
    new StatusItem(services, signIns),
    ...notifyOfBackgroundEvents(services, signIns),
  );
  const close = (): Promise<void> => {
    programs.dispose();
    return services.close();
  };
  return { api, commands: createCommands(services, { signIns, registrations, api, programs }), close };
}
