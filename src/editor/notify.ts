import { commands, env, l10n, UIKind, Uri, window } from 'vscode';
import { toTokenFlowError, type TokenFlowError, type Problem } from '../base/error.ts';
import { isLoopback, withoutTrailingSlash } from '../http/address.ts';
import type { Provider } from '../providers/provider.ts';

export interface Button {
  readonly title: string;
  run(): unknown;
}

/** The editor cuts a notification without buttons off after one line, and what to do comes last. */
const ONE_LINE = 90;

/** Shows a notification, and settles when it is closed or its button has done its work. */
export async function notify(
  severity: 'info' | 'warning' | 'error',
  message: string,
  ...buttons: Button[]
): Promise<void> {
  const show = {
    info: window.showInformationMessage,
    warning: window.showWarningMessage,
    error: window.showErrorMessage,
  };
  const titles = buttons.map(({ title }) => title);
  if (titles.length === 0 && message.length > ONE_LINE) titles.push(l10n.t('Dismiss'));
  const chosen = await show[severity](message, ...titles);
  await buttons.find(({ title }) => title === chosen)?.run();
}

export function commandButton(title: string, command: string, ...args: unknown[]): Button {
  return { title, run: () => commands.executeCommand(command, ...args) };
}

/** The messages are a bundle of their own, since most windows never show one. */
export async function wordsFor(problem: Problem, provider?: Pick<Provider, 'label'>): Promise<string> {
  return (await import('./messages/describe.ts')).describe(problem, provider);
}

/** No change of an entry mends these. */
const NOT_THE_ENTRY = /^(rateLimited|serverFailed|contribution|unknownProvider|settingsUnwritable|unexpected)/;

/** Shows an error, with a way to edit the entry that it is about, and to the manual's page on it. */
export async function showProblem(
  thrown: unknown,
  provider?: { readonly label: string; readonly key?: string },
  ...cures: Button[]
): Promise<void> {
  const error = toTokenFlowError(thrown);
  const { describe, pageFor } = await import('./messages/describe.ts');
  const message = describe(error, provider);
  if (error.code === 'copilotIgnoresFile') {
    const open = commandButton(l10n.t('Open Settings'), 'workbench.action.openSettings', 'tokenflow.copilotFiles');
    return notify('warning', message, open);
  }
  if (error.code === 'reloadNeeded') {
    return notify('warning', message, commandButton(l10n.t('Reload Window'), 'workbench.action.reloadWindow'));
  }
  const buttons = [...cures];
  if (/^publish(AccountGone|WhichAccount)$/.test(error.code)) {
    buttons.push(commandButton(l10n.t('Manage Accounts'), 'tokenflow.manageAccounts'));
  }
  const key = provider?.key ?? error.details.key;
  if (key !== undefined && !NOT_THE_ENTRY.test(error.code)) buttons.push(editButton(String(key)));
  return notify('error', message, ...buttons, commandButton(l10n.t('Help'), 'tokenflow.openManual', pageFor(error.code)));
}

export function editButton(key: string): Button {
  return commandButton(l10n.t('Edit Provider'), 'tokenflow.editProvider', key);
}

export async function openSettingsFile(): Promise<void> {
  const reveal = { revealSetting: { key: 'tokenflow.providers' } };
  await commands.executeCommand('workbench.action.openSettingsJson', reveal);
}

export function showSettingsProblem(problem: TokenFlowError): Promise<void> {
  return showProblem(problem, undefined, { title: l10n.t('Open Settings'), run: openSettingsFile });
}

/** `env.openExternal` takes a `Uri`, which decodes `%2B` and the like; this command takes the address as it is. */
export async function openPage(address: string): Promise<void> {
  const url = new URL(address);
  // A browser editor reroutes loopback addresses and decodes their query on the way, unless they are rerouted already.
  const reroutes = env.uiKind === UIKind.Web && isLoopback(url);
  // code-server 4.105 drops the path, so only the origin is rerouted.
  const base = reroutes && withoutTrailingSlash((await env.asExternalUri(Uri.parse(url.origin))).toString());
  await commands.executeCommand('vscode.open', base ? base + url.pathname + url.search + url.hash : address);
}
