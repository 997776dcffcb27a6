import { l10n } from 'vscode';
import type { StorageProblems } from '../../storage/problems.ts';
import type { MessageTable } from './table.ts';

export const storageMessages: MessageTable<keyof StorageProblems> = {
  secretStorageFailed: (d) =>
    l10n.t(
      "The editor's secret storage is not working ({reason}), so sign-ins may not survive a restart. Unlock or install your system's keyring; TokenFlow keeps trying.",
      d,
    ),
  sealedCopyFailed: (d) =>
    l10n.t(
      "TokenFlow cannot use its storage folder ({reason}), so other windows may miss sign-ins and refreshes. Check the disk's free space and permissions; TokenFlow keeps trying.",
      d,
    ),
  recordDamaged: () =>
    l10n.t(
      'A stored sign-in is damaged and has no good copy. The others are untouched; sign in again to the account that is missing.',
    ),
  newerFormat: () =>
    l10n.t(
      'Some sign-ins were stored by a newer TokenFlow and have been left untouched. Update TokenFlow to use them.',
    ),
  keyLost: () =>
    l10n.t(
      "The editor's secret storage has lost TokenFlow's key, so the earlier sign-ins cannot be opened. Check that your system's keyring works, and sign in again.",
    ),
  reloadNeeded: () => l10n.t('TokenFlow was set up in another tab. Reload this one to share its sign-ins.'),
};
