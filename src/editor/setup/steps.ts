import { InputBoxValidationSeverity, l10n, QuickInputButtons, ThemeIcon, window, type QuickInput } from 'vscode';
import { TokenFlowError } from '../../base/error.ts';
import type { Choice } from '../choose.ts';
import { openPage } from '../notify.ts';

export const BACK = Symbol('back');

export interface Frame {
  readonly title: string;
  /** From 1. Later steps have a Back button. */
  readonly step: number;
}

export interface TextStep {
  readonly prompt: string;
  readonly value?: string | undefined;
  readonly placeholder?: string | undefined;
  /** A page that helps with the answer. */
  readonly link?: { readonly title: string; readonly address: string } | undefined;
  /** The value was given in the step before, so Enter is not waited for. */
  readonly acceptAtOnce?: boolean;
  /** Runs as the user types, and returns what is wrong. */
  validate(value: string): string | undefined;
  /** Runs on Enter, for checks that need the network. */
  verify?(value: string): Promise<string | undefined>;
}

/** Settles once: with an answer, with `BACK`, or with `cancelled` when the input is dismissed. */
function run<T>(
  input: QuickInput,
  { title, step }: Frame,
  wire: (answer: (value: T | typeof BACK) => void) => void,
): Promise<T | typeof BACK> {
  return new Promise<T | typeof BACK>((resolve, reject) => {
    input.title = title;
    input.step = step > 1 ? step : undefined;
    input.ignoreFocusOut = true;
    input.onDidHide(() => reject(new TokenFlowError('cancelled', {})));
    wire(resolve);
    input.show();
  }).finally(() => input.dispose());
}

/** `typed` may add a choice made from what the user has typed. */
export function pickStep<T>(
  frame: Frame,
  placeholder: string,
  choices: readonly Choice<T>[],
  typed?: (text: string) => Choice<T> | undefined,
): Promise<T | typeof BACK> {
  const pick = window.createQuickPick<Choice<T>>();
  return run<T>(pick, frame, (answer) => {
    pick.placeholder = placeholder;
    pick.items = choices;
    pick.matchOnDescription = true;
    pick.buttons = frame.step > 1 ? [QuickInputButtons.Back] : [];
    pick.onDidTriggerButton(() => answer(BACK));
    let extended = false;
    pick.onDidChangeValue((text) => {
      const extra = typed?.(text.trim());
      if (extra || extended) pick.items = extra ? [{ ...extra, alwaysShow: true }] : choices;
      extended = extra !== undefined;
    });
    pick.onDidAccept(() => pick.selectedItems[0] && answer(pick.selectedItems[0].value));
  });
}

export function textStep(frame: Frame, step: TextStep): Promise<string | typeof BACK> {
  const box = window.createInputBox();
  const { link } = step;
  return run<string>(box, frame, (answer) => {
    box.prompt = link ? `${step.prompt} [${link.title}](${link.address})` : step.prompt;
    box.value = step.value ?? '';
    box.placeholder = step.placeholder;
    box.buttons = [
      ...(frame.step > 1 ? [QuickInputButtons.Back] : []),
      ...(link ? [{ iconPath: new ThemeIcon('link-external'), tooltip: link.title }] : []),
    ];
    box.onDidTriggerButton((button) =>
      button === QuickInputButtons.Back ? answer(BACK) : link && openPage(link.address),
    );
    let typed = box.value;
    box.onDidChangeValue((value) => {
      // The editor also reports the value that we set, which must not wipe out the server's answer.
      if (value !== typed) box.validationMessage = value === '' ? undefined : step.validate(value.trim());
      typed = value;
    });
    const accept = async (): Promise<void> => {
      if (box.busy) return;
      const value = box.value.trim();
      let problem = step.validate(value);
      if (problem === undefined && step.verify) {
        box.busy = true;
        box.validationMessage = { message: l10n.t('Asking the server…'), severity: InputBoxValidationSeverity.Info };
        problem = await step.verify(value);
        box.busy = false;
      }
      const edited = box.value.trim() !== value;
      box.validationMessage = edited ? undefined : problem;
      if (problem === undefined && !edited) answer(value);
    };
    box.onDidAccept(accept);
    if (step.acceptAtOnce) void accept();
  });
}
