import { l10n } from 'vscode';
import type { Provider } from '../../providers/provider.ts';
import { plain } from '../text.ts';
import { BACK, textStep, type TextStep } from './steps.ts';

export function clientIdProblem(value: string): string | undefined {
  // This goes into settings, where a token that was pasted by mistake must not end up.
  if (/^(gh[opsur]_|github_pat_|glpat-|lin_api_|lin_oauth_|GOCSPX-|eyJ)/.test(value)) {
    return l10n.t('This looks like a token or a secret, not a client id.');
  }
  return /^[!-~]+$/.test(value) ? undefined : l10n.t('A client id has no spaces or special characters.');
}

/** `whenEmpty` says what happens with no client id, where one is not needed. */
export function clientIdStep({ label, pages }: Provider, whenEmpty?: string): TextStep {
  return {
    prompt: [l10n.t('The client id of your {0} application.', plain(label)), whenEmpty ?? []].flat().join(' '),
    link: pages.client === undefined ? undefined : { title: l10n.t('Make a client id'), address: pages.client },
    validate(value) {
      if (value === '') return whenEmpty === undefined ? l10n.t('A client id is needed.') : undefined;
      return clientIdProblem(value);
    },
  };
}

export async function askClientId(provider: Provider): Promise<string | typeof BACK> {
  return textStep({ title: l10n.t('Add Provider: {0}', plain(provider.label)), step: 2 }, clientIdStep(provider));
}
