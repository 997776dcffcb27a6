import { env, l10n, ProgressLocation, UIKind, version, window } from 'vscode';
import type { Provider } from '../../providers/provider.ts';
import { expiryOf, originOf, describeHealth } from '../accounts/health.ts';
import type { ProgramsOnDemand } from '../programs/programs-on-demand.ts';
import { providersInUse } from '../providers-in-use.ts';
import type { Services } from '../services.ts';
import { copilotFilesMode } from '../settings.ts';
import type { SignIns } from '../sign-in/sign-ins.ts';
import { checkEntryParts } from './entry-checks.ts';
import { checkMachine } from './machine-checks.ts';
import { checkCommandLine, checkPrograms } from './program-checks.ts';
import { failed, publicWords, showReport, type Finding, type Section } from './report.ts';
import { checkServer } from './server-checks.ts';

/** Shows a report that holds no token, account name, address or path, and returns it as text. */
export async function diagnose(services: Services, signIns: SignIns, programs: ProgramsOnDemand): Promise<string> {
  const { providers } = services;
  // A built-in that nobody uses is not contacted.
  const used = providersInUse(services);
  const all = providers.all().filter((provider) => used.includes(provider) || signIns.failures.has(provider.key));
  const progress = { location: ProgressLocation.Notification, title: l10n.t('Checking TokenFlow…') };
  const sections = await window.withProgress(progress, () =>
    Promise.all([
      machineSection(services, checkCommandLine(programs.terminals, used)),
      ...all.map((provider) => providerSection(services, signIns, programs, provider)),
    ]),
  );
  return showReport(sections);
}

async function machineSection(services: Services, commandLine: Promise<Finding[]>): Promise<Section> {
  const { environment } = services;
  const proxyVariable = Object.keys(environment.env).find(
    (name) => /^https?_proxy$/i.test(name) && environment.env[name],
  );
  const proxy = environment.editorProxy() === undefined ? proxyVariable : 'http.proxy';
  const place = [env.uiKind === UIKind.Web ? 'web' : 'desktop', env.remoteName === undefined ? [] : 'remote']
    .flat()
    .join(', ');
  const notes = [
    `TokenFlow ${environment.version}, VS Code ${version} (${place}), ${process.platform} ${process.arch}, Node ${process.versions.node}`,
    proxy === undefined
      ? l10n.t('No proxy is set by http.proxy or a variable. The system may still name one.')
      : l10n.t('A proxy is set by {0}.', proxy),
    `tokenflow.copilotFiles: ${copilotFilesMode()}`,
  ];
  return { title: l10n.t('This machine'), findings: [...(await checkMachine(services)), ...(await commandLine)], notes };
}

async function providerSection(
  services: Services,
  signIns: SignIns,
  programs: ProgramsOnDemand,
  provider: Provider,
): Promise<Section> {
  const { key, preset } = provider;
  const { sessions, connect } = services;
  const findings = [
    ...lastSignIn(signIns, provider),
    ...(await checkEntryParts(services, provider)),
    ...(await checkServer(key, connect(provider))),
    ...(await checkPrograms(services, programs, provider)),
  ];
  for (const [index, session] of sessions
    .all()
    .filter((stored) => stored.provider === key)
    .entries()) {
    const { state, problem, expired } = sessions.healthOf(session);
    const { summary } = describeHealth(services, session);
    const facts = `${[originOf(session), expiryOf(services, session), summary].join(', ')}.`;
    const text = problem ? `${facts} ${publicWords(problem, key)}` : facts;
    findings.push({
      step: l10n.t('Session {0}', index + 1),
      outcome: state === 'unused' ? 'skipped' : problem || expired ? 'failed' : 'ok',
      text,
    });
  }
  const counts = sessions.refreshCounts(key);
  const note = l10n.t(
    'Since this window opened: refreshes {0}, failures {1}, rate limits {2}.',
    counts.refreshes,
    counts.failures,
    counts.rateLimits,
  );
  return { title: preset === undefined || preset === key ? key : `${key} (${preset})`, findings, notes: [note] };
}

function lastSignIn({ failures }: SignIns, provider: Provider): Finding[] {
  const failure = failures.get(provider.key);
  if (!failure) return [];
  const finding = failed(l10n.t('Last sign-in'), failure.error, provider.key);
  if (failure.provider === provider) return [finding];
  const text = l10n.t('It failed, and has not been tried since the entry changed. {0}', finding.text);
  return [{ ...finding, outcome: 'skipped', text }];
}
