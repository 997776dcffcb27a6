import { l10n, window, type CancellationToken, type InputBoxOptions } from 'vscode';
import type { TokenFlowError } from '../../base/error.ts';
import type { Question } from '../../providers/connection/connection.ts';
import type { Provider } from '../../providers/provider.ts';
import { describe } from '../messages/describe.ts';
import { plain } from '../text.ts';

function wordsFor(provider: Provider, question: Question): InputBoxOptions {
  const label = plain(provider.label);
  // The pages are a preset's own constants on a validated address, so they may be live links.
  const link = (page: string | undefined): string => (page === undefined ? '' : ` [${l10n.t('Make one')}](${page})`);
  const required = (value: string): string | undefined =>
    value.trim() === '' ? l10n.t('This cannot be empty.') : undefined;
  switch (question) {
    case 'clientId':
      return {
        prompt: l10n.t('The client id of your {0} application.', label) + link(provider.pages.client),
        validateInput: required,
      };
    case 'clientSecret':
      return {
        prompt: l10n.t("The client secret of your {0} application. It is kept in the editor's secret storage.", label),
        password: true,
      };
    case 'token':
      return {
        prompt: l10n.t('Paste a personal access token or API key for {0}.', label) + link(provider.pages.token),
        password: true,
        validateInput: required,
      };
    case 'accountLabel':
      return {
        prompt: l10n.t('{0} does not say who signed in. Name this account.', label),
        value: label,
        validateInput: required,
      };
  }
}

export async function ask(
  provider: Provider,
  token: CancellationToken,
  question: Question,
  why?: TokenFlowError,
): Promise<string | undefined> {
  const title = l10n.t('Sign in to {0}', plain(provider.label));
  const box = wordsFor(provider, question);
  const prompt = why ? `${describe(why, provider)} ${box.prompt ?? ''}` : box.prompt;
  return window.showInputBox({ title, ignoreFocusOut: true, ...box, prompt }, token);
}
