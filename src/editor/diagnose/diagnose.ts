import { env, l10n, ProgressLocation, UIKind, version, window, workspace } from 'vscode';
import { BUILT_IN_KEYS } from '../../providers/entry.ts';
import type { Provider } from '../../providers/provider.ts';
import { expiryOf, originOf, describeHealth } from '../accounts/health.ts';
import type { Services } from '../services.ts';
import { copilotFilesMode } from '../settings.ts';
import { checkMachine, checkProvider, publicWords, type Finding } from './checks.ts';

interface Section {
  readonly title: string;
  readonly findings: Finding[];
  readonly notes: string[];
}

/** Opens a report that holds no token, account name, address or path. */
export async function diagnose(services: Services): Promise<void> {
  const { sessions, providers, settings } = services;
  // A built-in that nobody uses is not contacted.
  const inUse = ({ key }: Provider): boolean =>
    !BUILT_IN_KEYS.includes(key) || key in settings.entries() || sessions.live(key).length > 0;
  const sections = await window.withProgress(
    { location: ProgressLocation.Notification, title: l10n.t('Checking TokenFlow…') },
    () =>
      Promise.all([
        machineSection(services),
        ...providers
          .all()
          .filter(inUse)
          .map((provider) => providerSection(services, provider)),
      ]),
  );
  await window.showTextDocument(await workspace.openTextDocument({ language: 'markdown', content: render(sections) }));
}

async function machineSection(services: Services): Promise<Section> {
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
  return { title: l10n.t('This machine'), findings: await checkMachine(services), notes };
}

async function providerSection(services: Services, provider: Provider): Promise<Section> {
  const { key, preset } = provider;
  const { sessions, connect } = services;
  const findings = await checkProvider(provider.key, connect(provider));
  for (const [index, session] of sessions
    .all()
    .filter((stored) => stored.provider === key)
    .entries()) {
    const { state, problem } = sessions.healthOf(session);
    const { summary } = describeHealth(services, session);
    const facts = `${[originOf(session), expiryOf(services, session), summary].join(', ')}.`;
    const text = problem ? `${facts} ${publicWords(problem, key)}` : facts;
    findings.push({
      step: l10n.t('Session {0}', index + 1),
      outcome: state === 'unused' ? 'skipped' : problem ? 'failed' : 'ok',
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

function render(sections: readonly Section[]): string {
  const marks = { ok: l10n.t('OK'), failed: l10n.t('FAILED'), skipped: l10n.t('n/a') };
  const failed = sections.flatMap(({ title, findings }) =>
    findings.filter(({ outcome }) => outcome === 'failed').map(({ step }) => `${title}: ${step}`),
  );
  const blocks = [
    `# ${l10n.t('TokenFlow diagnosis')}`,
    failed.length === 0 ? l10n.t('All checks passed.') : l10n.t('Failed: {0}.', [...new Set(failed)].join('; ')),
    l10n.t(
      'Tokens, account names, addresses and paths are left out, so this is safe to share. The TokenFlow output channel has more.',
    ),
    ...sections.flatMap(({ title, findings, notes }) => [
      `## ${title}`,
      [...findings.map(({ step, outcome, text }) => `${marks[outcome]} · ${step}: ${text}`), ...notes]
        .map((line) => `- ${line}`)
        .join('\n'),
    ]),
  ];
  return `${blocks.join('\n\n')}\n`;
}
