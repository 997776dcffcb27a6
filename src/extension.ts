import type { ExtensionContext } from 'vscode';
import type { TokenFlowApi } from './api.d.ts';
import { createApi } from './editor/api.ts';
import { registerCommands } from './editor/commands.ts';
import { showNotices } from './editor/notices.ts';
import { Registrations } from './editor/registrations.ts';
import { createServices } from './editor/services.ts';
import { SignIns } from './editor/sign-in/sign-ins.ts';
import { StatusItem } from './editor/status-item.ts';

// The editor calls `deactivate` with no context, and waits for nothing else.
let close: (() => Promise<void>) | undefined;

export function activate(context: ExtensionContext): TokenFlowApi {
  const services = createServices(context);
  const signIns = new SignIns(services);
  const api = createApi(services);
  const registrations = new Registrations(services, signIns);
  context.subscriptions.push(
    signIns,
    registrations,
    new StatusItem(services, signIns),
    ...showNotices(services, signIns),
    ...registerCommands(services, signIns, registrations, api),
  );
  close = services.close;
  return api;
}

export async function deactivate(): Promise<void> {
  await close?.();
}
