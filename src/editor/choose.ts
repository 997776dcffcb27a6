import { window, type CancellationToken, type QuickPickItem, type QuickPickOptions } from 'vscode';
import { TokenFlowError } from '../base/error.ts';

export interface Choice<T> extends QuickPickItem {
  readonly value: T;
}

/** A quick pick that throws `cancelled` when it is dismissed. */
export async function choose<T>(
  choices: readonly Choice<T>[],
  options: QuickPickOptions,
  token?: CancellationToken,
): Promise<T> {
  const chosen = await window.showQuickPick(choices, { matchOnDescription: true, ...options }, token);
  if (!chosen) throw new TokenFlowError('cancelled', {});
  return chosen.value;
}
