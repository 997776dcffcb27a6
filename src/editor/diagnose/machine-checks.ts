import { l10n } from 'vscode';
import { toTokenFlowError, type Problem } from '../../base/error.ts';
import type { Services } from '../services.ts';
import { copilotFilesMode } from '../settings.ts';
import { failed, type Finding } from './report.ts';

function findings(step: string, problems: readonly Problem[], fine: string): Finding[] {
  return problems.length === 0
    ? [{ step, outcome: 'ok', text: fine }]
    : problems.map((problem) => failed(step, problem));
}

export async function checkMachine(services: Services): Promise<Finding[]> {
  return [
    ...findings(l10n.t('Settings'), services.settings.problems, l10n.t('Every entry is valid.')),
    ...(await checkStorage(services)),
    ...(await checkSharedFiles(services)),
  ];
}

/** Says nothing where no file is linked or published. */
async function checkSharedFiles({ sharing, sessions }: Services): Promise<Finding[]> {
  const problems = await sharing.problems();
  const isUsed = copilotFilesMode().startsWith('read') || sessions.all().some(({ origin }) => origin === 'file');
  if (problems.length === 0 && !isUsed) return [];
  return findings(l10n.t('Credential files'), problems, l10n.t('No linked file has a problem.'));
}

async function checkStorage({ storage }: Services): Promise<Finding[]> {
  const problems = new Map<string, Problem>(storage.problems);
  if (storage.hasDamage) problems.set('recordDamaged', { code: 'recordDamaged', details: {} });
  const tested = await storage.testSecretStorage().catch((error: unknown) => {
    problems.set('secretStorageFailed', toTokenFlowError(error));
  });
  const step = l10n.t('Secret storage');
  if (problems.size > 0 || tested)
    return findings(step, [...problems.values()], l10n.t('A test value was written and read back.'));
  return [{ step, outcome: 'skipped', text: l10n.t('Nothing is stored yet, so no test value was written.') }];
}
