import { l10n } from 'vscode';
import type { SessionProblems } from '../../sessions/problems.ts';
import type { MessageTable } from './table.ts';

export const sessionMessages: MessageTable<keyof SessionProblems> = {
  tokenExpired: (d) => l10n.t('The token has expired, and {provider} gave no refresh token to renew it with.', d),
  upstreamEnded: (d) => l10n.t('The sign-in that {provider} relies on has ended.', d),
  upstreamWaiting: (d) =>
    l10n.t('The sign-in that {provider} relies on could not be refreshed yet. TokenFlow keeps trying.', d),
  unknownProvider: (d) => l10n.t('There is no provider "{key}". Check the tokenflow.providers setting.', d),
};
