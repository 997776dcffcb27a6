import { commands, type ExtensionContext } from 'vscode';
import type { TokenFlowApi } from './api.d.ts';
import { COMMAND_NAMES } from './editor/startup/command-names.ts';
import { Startup } from './editor/startup/startup.ts';

// The editor calls `deactivate` with no context, and waits for nothing else.
let close: (() => Promise<void>) | undefined;

export function activate(context: ExtensionContext): TokenFlowApi {
  const startup = new Startup(context);
  close = () => startup.close();
  for (const name of COMMAND_NAMES) {
    const run = (...args: unknown[]): Promise<void> => startup.start().commands[name](...args);
    context.subscriptions.push(commands.registerCommand(`tokenflow.${name}`, run));
  }
  // Every extension gets this same object, so none may change it for the others.
  return Object.freeze<TokenFlowApi>({
    version: 2,
    reportRejected: (...args) => startup.start().api.reportRejected(...args),
    headers: (...args) => startup.start().api.headers(...args),
    apiUrl: (...args) => startup.start().api.apiUrl(...args),
    createFetch: (...args) => startup.start().api.createFetch(...args),
  });
}

export async function deactivate(): Promise<void> {
  await close?.();
}
