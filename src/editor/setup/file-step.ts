import { basename } from 'node:path';
import { l10n, Uri, window } from 'vscode';
import { TokenFlowError } from '../../base/error.ts';
import { userPath } from '../../files/paths.ts';
import type { Choice } from '../choose.ts';
import { plain } from '../text.ts';
import { thisMachine } from '../transfer/prompts.ts';
import { BACK, pickStep, type Frame } from './steps.ts';

type Way = () => string | Promise<string | undefined>;

/** The path of a file on this machine: one of those that are offered, a typed one, or one from a dialog. */
export async function fileStep(
  frame: Frame,
  placeholder: string,
  offered: readonly string[] = [],
): Promise<string | typeof BACK> {
  const machine = thisMachine();
  const browse: Way = async () => {
    const [uri] = (await window.showOpenDialog({ title: frame.title, defaultUri: Uri.file(machine.home) })) ?? [];
    // A path of a remote workspace would name another file on this machine.
    if (uri && uri.scheme !== 'file') throw new TokenFlowError('fileMissing', { file: uri.toString(true) });
    return uri?.fsPath;
  };
  const ways: Choice<Way>[] = [
    ...offered.map((file) => ({
      label: `$(file) ${plain(basename(file))}`,
      description: plain(file),
      value: () => file,
    })),
    { label: l10n.t('$(folder-opened) Browse…'), value: browse },
  ];
  const typed = (text: string): Choice<Way> | undefined =>
    /^"?([~/\\]|[a-z]:)/i.test(text)
      ? { label: `$(file) ${plain(text)}`, value: () => userPath(text, machine) }
      : undefined;
  const way = await pickStep(frame, placeholder, ways, typed);
  return way === BACK ? BACK : ((await way()) ?? fileStep(frame, placeholder, offered));
}
