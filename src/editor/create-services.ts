import { homedir } from 'node:os';
import * as v from 'valibot';
import { env, UIKind, version, window, workspace, type ExtensionContext } from 'vscode';
import { waitAtMost } from '../base/clock.ts';
import { toTokenFlowError } from '../base/error.ts';
import { systemClock } from '../base/system-clock.ts';
import type { ConnectionServices, Connect } from '../providers/connection/connection.ts';
import type * as connections from '../providers/connection/oauth-connection.ts';
import { Providers } from '../providers/providers.ts';
import { followEnvToken } from '../sessions/env-tokens.ts';
import type { Session } from '../sessions/session.ts';
import { clientStore, RECORD_RULES } from '../sessions/stored-records.ts';
import { WindowSessions } from '../sessions/window-sessions.ts';
import { readAhead } from '../storage/read-ahead.ts';
import { sharedStateOf } from '../storage/shared-state.ts';
import { Vault } from '../storage/vault.ts';
import { Milestones } from './milestones.ts';
import { showProblem } from './notify.ts';
import type { Services } from './services.ts';
import { copilotFilesMode, Settings } from './settings.ts';
import { SharingOnDemand } from './sharing-on-demand.ts';

declare function require(path: '../providers/connection/oauth-connection.ts'): typeof connections;

/** A browser tab reads its SecretStorage when the page loads, which is a while before its extension host starts. */
const PAGE_LOAD_MS = 60_000;
/** The first callers wait this long for tokens that are being linked from files. */
const FIRST_LINK_WAIT_MS = 2000;

export function createServices(context: ExtensionContext): Services & { close(): Promise<void> } {
  const clock = systemClock;
  const log = window.createOutputChannel('TokenFlow', { log: true });
  const home = homedir();
  const folder = context.globalStorageUri.fsPath;
  const storageServices = {
    folder,
    secrets: readAhead(context.secrets, folder),
    state: context.globalState,
    secretsReadAt: env.uiKind === UIKind.Web ? clock.now() - process.uptime() * 1000 - PAGE_LOAD_MS : undefined,
    clock,
    log,
  };
  const vault = new Vault(storageServices, RECORD_RULES);
  const environment: ConnectionServices = {
    clock,
    log,
    home,
    clients: clientStore(vault),
    env: process.env,
    version: v.parse(v.object({ version: v.string() }), context.extension.packageJSON).version,
    editorVersion: version,
    // Looked up at each call: the editor patches the global to follow the user's proxy and certificates.
    fetch: (input, init) => fetch(input, init),
    editorProxy: () => workspace.getConfiguration('http').get<string>('proxy') || undefined,
  };
  let loaded: Connect | undefined;
  // A window whose tokens are all good never talks to a server.
  const connect: Connect = (provider) =>
    (loaded ??= require('../providers/connection/oauth-connection.ts').createConnect(environment))(provider);

  const providers = new Providers();
  const settings = new Settings(environment, log, providers);
  const sessions = new WindowSessions({ vault, providers, connect, clock, log });
  const shared = sharedStateOf(vault);
  const sharing = new SharingOnDemand({
    ...shared,
    sessions,
    providers,
    connect,
    clock,
    log,
    env: process.env,
    home,
    platform: process.platform,
    report: (error, provider) => void showProblem(error, provider),
  });

  const logFailure = (error: unknown): void => log.warn(toTokenFlowError(error).message);
  const share = (): Promise<void> => vault.ready.then(() => sharing.configure(copilotFilesMode())).catch(logFailure);
  const followEnv = (session: Session): Promise<void> => followEnvToken({ sessions, connect, clock }, session);
  const ready = vault.ready.then(async () => {
    const followed = sessions.all().flatMap((one) => (one.origin === 'env' ? followEnv(one).catch(logFailure) : []));
    await waitAtMost(clock, FIRST_LINK_WAIT_MS, Promise.all([share(), ...followed]));
  });
  context.subscriptions.push(
    settings,
    settings.onDidChange(() => void share()),
    sessions.addRereader(followEnv),
  );
  const close = async (): Promise<void> => {
    await Promise.all([sharing.dispose(), sessions.close()]);
    // Last, because a refresh that ends during the close still logs, and a closed channel throws.
    log.dispose();
  };
  return {
    ...shared,
    context,
    milestones: new Milestones(clock),
    clock,
    log,
    settings,
    providers,
    connect,
    sessions,
    storage: vault,
    sharing,
    environment,
    ready,
    close,
  };
}
