import { CancellationTokenSource, l10n, ProgressLocation, window } from 'vscode';
import { waitAtMost } from '../../base/clock.ts';
import { hasCode, TokenFlowError, toTokenFlowError } from '../../base/error.ts';
import type { Entry } from '../../providers/entry.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Session } from '../../sessions/session.ts';
import { describe } from '../messages/describe.ts';
import { commandButton, notify, showProblem, type Button } from '../notify.ts';
import type { Services } from '../services.ts';
import { plain } from '../text.ts';
import { confirmSignIn } from './confirmation.ts';
import { ask } from './questions.ts';
import { chooseRoute } from './route.ts';
import type { SignInOptions, SignIns } from './sign-ins.ts';
import { Waiting } from './waiting.ts';

/** A pending sign-in holds up all calls for its provider, so the offer is waited on only while it is in sight. */
const OFFER_WAIT_MS = 20_000;

type Retry = (change: Partial<SignInOptions>) => Promise<void>;

/** One sign-in from start to end, with its outcome told to the user. */
export async function attemptSignIn(
  services: Services,
  signIns: SignIns,
  key: string,
  options: SignInOptions,
): Promise<Session> {
  const { providers, log } = services;
  const providerNow = (): Provider => {
    const provider = providers.get(key);
    if (!provider) throw new TokenFlowError('unknownProvider', { key });
    return provider;
  };
  const retry: Retry = (change) => signIns.start(key, { ...options, terminal: undefined, ...change });
  const retryWith = (fields: Entry): Promise<void> =>
    services.settings.write(key, fields).then(
      () => retry({}),
      (error: unknown) => showProblem(error),
    );
  try {
    await services.ready;
    await services.storage.requireUsable();
    const route = await chooseRoute(services, providerNow(), options);
    let session = route.session;
    while (!session) {
      try {
        session = await runFlow(services, signIns, providerNow(), { ...options, flow: route.flow });
      } catch (error) {
        if (!hasCode(error, 'codeExpired') || options.terminal) throw error;
        const message = describe(toTokenFlowError(error), providerNow());
        if (!(await offerNewCode(services, message, () => retry({ direct: true })))) throw error;
      }
    }
    signIns.failures.delete(key);
    confirmSignIn(services, providerNow(), session);
    return session;
  } catch (thrown) {
    const error = toTokenFlowError(thrown);
    const provider = providers.get(key);
    log.warn(`${key}: sign-in ended: ${error.message}`);
    if (provider && !hasCode(error, 'cancelled')) signIns.failures.set(key, { error, provider });
    if (hasCode(error, 'cancelled')) void notify('info', describe(error, provider));
    else if (!hasCode(error, 'codeExpired')) void showProblem(error, provider, ...curesFor(error, retry, retryWith));
    throw error;
  }
}

function runFlow(services: Services, signIns: SignIns, provider: Provider, options: SignInOptions): Thenable<Session> {
  const { account, flow, askSecret, replaces, terminal } = options;
  const scopes = options.scopes.length > 0 ? options.scopes : provider.scopes;
  const title = l10n.t('Sign in to {0}', plain(provider.label));
  services.log.info(`${provider.key}: signing in.`);
  return window.withProgress(
    { location: ProgressLocation.Notification, title, cancellable: true },
    async (progress, token) => {
      const abort = new AbortController();
      const questions = new CancellationTokenSource();
      const cancel = (): void => abort.abort();
      const cancellation = token.onCancellationRequested(cancel);
      abort.signal.addEventListener('abort', () => questions.cancel());
      terminal?.signal.addEventListener('abort', cancel);
      if (terminal?.signal.aborted) cancel();
      let waiting: Waiting | undefined;
      const stopWaiting = (): void => {
        waiting?.dispose();
        if (waiting) signIns.setWaiting(waiting, false);
      };
      const show = (prompt: Waiting['prompt']): void => {
        stopWaiting();
        const next = new Waiting(services, provider, prompt, abort);
        waiting = next;
        next.start(terminal?.mayOpenBrowser ?? true, (message) => {
          progress.report({ message });
          signIns.setWaiting(next, true);
        });
      };
      try {
        const prompts = { showDeviceCode: show, showAuthorization: show, ask: ask.bind(undefined, provider, questions.token) };
        const grant = await services
          .connect(provider)
          .signIn({ scopes, prompts, signal: abort.signal, flow, askSecret });
        return await services.sessions.adopt(provider, { ...grant, scopes, account, replaces });
      } finally {
        stopWaiting();
        cancellation.dispose();
        questions.dispose();
        terminal?.signal.removeEventListener('abort', cancel);
      }
    },
  );
}

/** True if the user asks for a new code in time. A later click starts a sign-in of its own. */
async function offerNewCode({ clock }: Services, message: string, later: () => Promise<void>): Promise<boolean> {
  const answer = window.showWarningMessage(message, l10n.t('Get a New Code')).then((choice) => choice !== undefined);
  const accepted = await waitAtMost(clock, OFFER_WAIT_MS, answer);
  if (accepted === undefined) void answer.then((late) => (late ? later() : undefined));
  return accepted ?? false;
}

function curesFor(error: TokenFlowError, retry: Retry, retryWith: (fields: Entry) => Promise<void>): Button[] {
  if (hasCode(error, 'documentOfOtherIssuer')) {
    const discoveryUrl = String(error.details.document);
    return [{ title: l10n.t('Set "discoveryUrl"'), run: () => retryWith({ discoveryUrl }) }];
  }
  if (hasCode(error, 'onlyIdToken')) {
    return [{ title: l10n.t('Set "useIdToken"'), run: () => retryWith({ useIdToken: true }) }];
  }
  if (hasCode(error, 'invalidClient')) {
    return [{ title: l10n.t('Enter Client Secret'), run: () => retry({ askSecret: true }) }];
  }
  if (hasCode(error, 'noSubscription', 'clientNotAllowed', 'exchangeBlocked')) {
    return [{ title: l10n.t('Sign In Another Way'), run: () => retry({ direct: true }) }];
  }
  return hasCode(error, 'accessDenied', 'unknownProvider')
    ? []
    : [commandButton(l10n.t('Diagnose'), 'tokenflow.diagnose')];
}
