import { l10n, window } from 'vscode';
import { waitAtMost } from '../../base/clock.ts';
import type { Provider } from '../../providers/provider.ts';
import type { ProgramPrompts, TerminalSignIn } from '../../serving/program-services.ts';
import type { Session } from '../../sessions/session.ts';
import { notify } from '../notify.ts';
import type { Services } from '../services.ts';
import type { SignIns } from '../sign-in/sign-ins.ts';
import type { Waiting } from '../sign-in/waiting.ts';
import { plain } from '../text.ts';

/** A sign-in that has shown nothing after this long is probably asking something. */
const QUESTION_HINT_MS = 3000;

async function askConsent({ label, key }: Provider): Promise<boolean | undefined> {
  const question = l10n.t('Allow programs to use {0} through the tokenflow command?', plain(label));
  const detail = l10n.t(
    'Any program that runs as you can then get its tokens. Your answer is remembered. To change it, set "cli" for "{0}" in tokenflow.providers.',
    key,
  );
  const allow = l10n.t('Allow');
  const answer = await window.showInformationMessage(question, { modal: true, detail }, allow, l10n.t('Deny'));
  return answer === undefined ? undefined : answer === allow;
}

async function pickAccount(provider: Provider, accounts: readonly Session['account'][]): Promise<string | undefined> {
  const title = l10n.t('Which account of {0} should programs use?', plain(provider.label));
  const placeHolder = l10n.t('Your choice is remembered. You can change it in Manage Accounts.');
  const items = accounts.map(({ id, label }) => ({ value: id, label: plain(label) }));
  items.sort((a, b) => a.label.localeCompare(b.label));
  return (await window.showQuickPick(items, { title, placeHolder, ignoreFocusOut: true }))?.value;
}

function instructions({ prompt, code = '' }: Waiting): string {
  // Parsed, an address holds no control characters.
  const address = (text: string): string => URL.parse(text)?.href ?? plain(text);
  if ('userCode' in prompt) return l10n.t('Open {0} and enter the code {1}', address(prompt.verificationUri), code);
  return l10n.t('Open this address in a browser:\n{0}', address(prompt.authorizeUri));
}

async function signInFromTerminal(
  { clock }: Services,
  signIns: SignIns,
  key: string,
  { scopes, say, ...terminal }: TerminalSignIn,
): Promise<Session> {
  let shown: Waiting | undefined;
  const show = (): void => {
    const waiting = signIns.waitingFor(key);
    if (!waiting || waiting === shown) return;
    shown = waiting;
    say(`${instructions(waiting)}\n${l10n.t('Waiting for your approval ({0}). Ctrl+C cancels.', waiting.timeLeft())}`);
  };
  const subscription = signIns.onDidChange(show);
  const session = signIns.run(key, { scopes, terminal }).finally(() => subscription.dispose());
  // It may have joined a sign-in that was waiting already.
  show();
  const isDone = await waitAtMost(clock, QUESTION_HINT_MS, session);
  if (!isDone && !shown) say(l10n.t('Waiting for the editor, which may have a question for you…'));
  return session;
}

export function programPrompts(services: Services, signIns: SignIns): ProgramPrompts {
  return {
    askConsent,
    pickAccount,
    offerSignIn({ key, label, scopes: usual }, scopes) {
      const message = l10n.t('A program needs a token for {0}, and you are not signed in for it.', plain(label));
      const run = (): Promise<void> => signIns.start(key, { scopes: scopes.length > 0 ? scopes : usual });
      void notify('warning', message, { title: l10n.t('Sign In'), run });
    },
    signIn: ({ key }, request) => signInFromTerminal(services, signIns, key, request),
    async widenScopes({ key, label }, { id, account }, scopes) {
      const question = l10n.t('The MCP server {0} needs more access. Sign in again to grant it?', plain(label));
      const detail = l10n.t('The new sign-in has these scopes: {0}', plain(scopes.join(' ')));
      if (await window.showInformationMessage(question, { modal: true, detail }, l10n.t('Sign In'))) {
        await signIns.start(key, { scopes, account, replaces: id, direct: true });
      }
    },
  };
}
