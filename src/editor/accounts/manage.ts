import { env, l10n, ProgressLocation, window } from 'vscode';
import type { Health } from '../../sessions/expiry.ts';
import { served, type Session } from '../../sessions/session.ts';
import { choose } from '../choose.ts';
import { commandButton, notify } from '../notify.ts';
import type { ProgramsOnDemand } from '../programs/programs-on-demand.ts';
import type { Services } from '../services.ts';
import type { SignIns } from '../sign-in/sign-ins.ts';
import { plain } from '../text.ts';
import { expiryOf, originOf, describeHealth } from './health.ts';
import { programActions, type Action } from './program-actions.ts';
import { signIn } from './sign-in.ts';
import { signOutOf } from './sign-out.ts';

const ICONS: Record<Health['state'], string> = {
  good: 'pass',
  retrying: 'sync',
  failed: 'sync',
  refused: 'warning',
  ended: 'warning',
  unused: 'circle-slash',
};

export async function manageAccounts(services: Services, signIns: SignIns, programs: ProgramsOnDemand): Promise<void> {
  const { sessions } = services;
  const rows = sessions.all().map((session) => {
    const { state, expired } = sessions.healthOf(session);
    const scopes = session.scopes.length > 0 ? plain(session.scopes.join(' ')) : l10n.t('no scopes');
    return {
      label: `$(${ICONS[state === 'good' && expired ? 'retrying' : state]}) ${plain(session.account.label)}`,
      description: `${labelOf(services, session)} · ${describeHealth(services, session).summary}`,
      detail: [scopes, originOf(session), expiryOf(services, session)].join(' · '),
      value: () => manageSession(services, signIns, session, programActions(services, programs, session)),
    };
  });
  rows.sort((a, b) => a.description.localeCompare(b.description) || a.label.localeCompare(b.label));
  const add = { label: l10n.t('$(add) Sign In…'), value: () => signIn(services, signIns, undefined) };
  const placeHolder = rows.length > 0 ? l10n.t('Choose an account') : l10n.t('Nobody is signed in yet');
  await (
    await choose([...rows, add], { title: l10n.t('Manage Accounts'), placeHolder, matchOnDetail: true })
  )();
}

function labelOf({ providers }: Services, session: Session): string {
  return plain(providers.get(session.provider)?.label ?? session.provider);
}

async function manageSession(services: Services, signIns: SignIns, session: Session, more: Action[]): Promise<void> {
  const { state } = services.sessions.healthOf(session);
  const { cause } = describeHealth(services, session);
  const name = `${labelOf(services, session)} (${plain(session.account.label)})`;
  const usable = state === 'good' || state === 'retrying' || state === 'failed';
  const actions: (Action | false)[] = [
    (usable || state === 'refused') && {
      label: l10n.t('$(refresh) Refresh Now'),
      value: () => refreshNow(services, session, name),
    },
    services.providers.get(session.provider) !== undefined && {
      label: l10n.t('$(sign-in) Sign In Again'),
      value: () => signIns.again(session),
    },
    { label: l10n.t('$(sign-out) Sign Out'), value: () => signOutOf(services, [session]) },
    usable && { label: l10n.t('$(copy) Copy Access Token'), value: () => copyToken(services, session, name) },
    ...more,
    cause !== undefined && {
      label: l10n.t('$(info) What Is Wrong?'),
      detail: cause,
      value: () => void notify('info', cause, commandButton(l10n.t('Diagnose'), 'tokenflow.diagnose')),
    },
  ];
  await (
    await choose(
      actions.filter((action) => action !== false),
      { title: name, placeHolder: l10n.t('Choose an action') },
    )
  )();
}

async function refreshNow(services: Services, before: Session, name: string): Promise<void> {
  const { sessions } = services;
  const title = l10n.t('Refreshing {0}', name);
  await window.withProgress({ location: ProgressLocation.Window, title }, () => sessions.refreshNow(before.id));
  const after = sessions.get(before.id);
  // A session that has ended has a notification of its own.
  if (!after || after.ended) return;
  const { cause } = describeHealth(services, after);
  if (after.refused) void notify('warning', l10n.t('{0} still cannot be refreshed. {1}', name, cause ?? ''));
  else if (cause !== undefined)
    void notify('warning', l10n.t('{0} could not be refreshed, and stays signed in. {1}', name, cause));
  else if (served(after).accessToken === served(before).accessToken)
    void notify('info', l10n.t('{0} keeps its token, which {1}.', name, expiryOf(services, after)));
  else void notify('info', l10n.t('{0} has a new token, which {1}.', name, expiryOf(services, after)));
}

async function copyToken({ sessions }: Services, { id }: Session, name: string): Promise<void> {
  const detail = l10n.t('Whoever has the token can act as you. Other programs and extensions can read the clipboard.');
  const question = l10n.t('Copy the access token of {0}?', name);
  if ((await window.showWarningMessage(question, { modal: true, detail }, l10n.t('Copy'))) === undefined) return;
  const session = await sessions.fresh(id);
  if (!session) return void notify('warning', l10n.t('{0} is no longer signed in.', name));
  if (sessions.healthOf(session).expired) {
    return void notify('warning', l10n.t('The token of {0} has expired, and could not be refreshed yet.', name));
  }
  await env.clipboard.writeText(served(session).accessToken);
  void notify('info', l10n.t('The access token of {0} is on the clipboard.', name));
}
