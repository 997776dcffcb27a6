import { existsSync } from 'node:fs';
import { commands, Uri, window } from 'vscode';
import type { Services } from './services.ts';

const CONTENTS = 'index.md';

/** Opens a page of the manual that the extension ships, such as `files.md#publishing`. */
export async function openManual({ context }: Services, page = CONTENTS): Promise<void> {
  const [, name = CONTENTS, fragment = ''] = /^([\w-]+\.md)(?:#([\w-]+))?$/.exec(page) ?? [];
  const at = (file: string): Uri => Uri.joinPath(context.extensionUri, 'docs', file);
  const file = existsSync(at(name).fsPath) ? at(name) : at(CONTENTS);
  try {
    await commands.executeCommand('markdown.showPreview', file.with({ fragment }));
  } catch {
    // The preview is an extension of its own, which may be switched off.
    await window.showTextDocument(file);
  }
}
