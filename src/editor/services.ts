import { homedir } from 'node:os';
import * as v from 'valibot';
import { env, UIKind, version, window, workspace, type ExtensionContext, type LogOutputChannel } from 'vscode';
import { systemClock, waitAtMost, type Clock } from '../base/clock.ts';
import { toTokenFlowError } from '../base/error.ts';
import type { ProviderServices } from '../providers/provider.ts';
import { followEnvToken } from '../sessions/env-tokens.ts';
import { Sessions } from '../sessions/sessions.ts';
import { Sharing } from '../sessions/sharing/index.ts';
import { clientStore } from '../sessions/storage/notes.ts';
import { Vault } from '../sessions/storage/vault.ts';
import { showProblem } from './notify.ts';
import { copilotFilesMode, Settings } from './settings.ts';

/** A browser tab reads its SecretStorage when the page loads, which is a while before its extension host starts. */
const PAGE_LOAD_MS = 60_000;
/** The first callers wait this long for tokens that are being linked from files. */
const FIRST_LINK_WAIT_MS = 2000;

/** What the editor layer works with. */
export interface Services {
  readonly context: ExtensionContext;
  readonly clock: Clock;
  readonly log: LogOutputChannel;
  readonly settings: Settings;
  readonly sessions: Sessions;
  readonly sharing: Sharing;
  readonly providerServices: ProviderServices;
  /** Settles when the stored and linked sessions are known. */
  readonly ready: Promise<void>;
  readonly close: () => Promise<void>;
}

export function createServices(context: ExtensionContext): Services {
  const clock = systemClock;
  const log = window.createOutputChannel('TokenFlow', { log: true });
  const home = homedir();
  const vault = new Vault({
    folder: context.globalStorageUri.fsPath,
    secrets: context.secrets,
    state: context.globalState,
    secretsReadAt: env.uiKind === UIKind.Web ? clock.now() - process.uptime() * 1000 - PAGE_LOAD_MS : undefined,
    clock,
    log,
  });
  const sessions = new Sessions(vault, clock, log);
  const providerServices: ProviderServices = {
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
  const settings = new Settings(providerServices, sessions.store);
  const { platform } = process;
  const sharing = new Sharing({
    sessions,
    clock,
    log,
    env: process.env,
    home,
    platform,
    report: (error, provider) => void showProblem(error, provider),
  });

  const logFailure = (error: unknown): void => log.warn(toTokenFlowError(error).message);
  const share = (): Promise<void> => vault.ready.then(() => sharing.configure(copilotFilesMode())).catch(logFailure);
  const ready = vault.ready.then(async () => {
    const followed = sessions.store.all().map((session) => followEnvToken(sessions, session, clock).catch(logFailure));
    await waitAtMost(clock, FIRST_LINK_WAIT_MS, Promise.all([share(), ...followed]));
  });
  context.subscriptions.push(
    settings,
    settings.onDidChange(() => void share()),
    sessions.addRereader((session) => followEnvToken(sessions, session, clock)),
  );
  const close = async (): Promise<void> => {
    await Promise.all([sharing.dispose(), sessions.close()]);
    // Last, because a refresh that ends during the close still logs, and a closed channel throws.
    log.dispose();
  };
  return { context, clock, log, settings, sessions, sharing, providerServices, ready, close };
}
