import { homedir } from 'node:os';
import { window, type InputBoxOptions } from 'vscode';
import { TokenFlowError, toTokenFlowError } from '../../base/error.ts';
import type { Machine } from '../../files/paths.ts';
import { describe } from '../messages/describe.ts';

export function thisMachine(): Machine {
  return { platform: process.platform, home: homedir(), env: process.env };
}

/** An input box that throws `cancelled` when it is dismissed. */
export async function input(options: InputBoxOptions): Promise<string> {
  const answer = await window.showInputBox({ ignoreFocusOut: true, ...options });
  if (answer === undefined) throw new TokenFlowError('cancelled', {});
  return answer;
}

/** A modal question that throws `cancelled` unless its button is pressed. */
export async function confirm(question: string, detail: string[], button: string): Promise<void> {
  const answer = await window.showWarningMessage(question, { modal: true, detail: detail.join('\n\n') }, button);
  if (answer === undefined) throw new TokenFlowError('cancelled', {});
}

/** The words for what `check` throws, as an input box's validation wants them. */
export async function objection(check: () => unknown): Promise<string | undefined> {
  try {
    await check();
    return undefined;
  } catch (error) {
    return describe(toTokenFlowError(error));
  }
}
