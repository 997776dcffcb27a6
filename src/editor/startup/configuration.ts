import { extensions, workspace } from 'vscode';
import { isRecord } from '../../base/guards.ts';
import type { Contribution } from '../../providers/contributions.ts';

export const SECTION = 'tokenflow';

/** The value of `tokenflow.providers` in the user's own settings, as written. */
export function writtenProviders(): unknown {
  return workspace.getConfiguration(SECTION).inspect('providers')?.globalValue ?? {};
}

/** What the installed extensions have in `contributes.tokenflowProviders`. */
export function manifests(): Contribution[] {
  return extensions.all.flatMap(({ id, packageJSON }: { id: string; packageJSON: unknown }) => {
    const contributes = isRecord(packageJSON) ? packageJSON.contributes : undefined;
    const providers = isRecord(contributes) ? contributes.tokenflowProviders : undefined;
    return providers === undefined ? [] : { extensionId: id, providers };
  });
}

/** Whether the settings or a manifest ask anything of TokenFlow. An entry with an error does, too. */
export function isConfigured(): boolean {
  const entries = writtenProviders();
  if (!isRecord(entries) || Object.keys(entries).length > 0) return true;
  const mode = workspace.getConfiguration(SECTION).get('copilotFiles');
  return mode === 'read' || mode === 'readWrite' || manifests().length > 0;
}
