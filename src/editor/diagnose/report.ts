import { commands, env, l10n, ViewColumn, window } from 'vscode';
import type { Problem } from '../../base/error.ts';
import { escapeHtml, htmlPage } from '../html.ts';
import { describe } from '../messages/describe.ts';
import { notify } from '../notify.ts';
import { redact } from './redact.ts';

export interface Finding {
  readonly step: string;
  readonly outcome: 'ok' | 'failed' | 'skipped';
  readonly text: string;
}

export interface Section {
  readonly title: string;
  readonly findings: Finding[];
  readonly notes: string[];
}

const COPY = 'tokenflow.copyDiagnosis';
const STYLE = `main { max-width: 56rem; }
  table { border-collapse: collapse; width: 100%; }
  th, td { text-align: left; vertical-align: top; padding: 0.3em 1em 0.3em 0; }
  tr { border-top: 1px solid var(--vscode-panel-border); }
  th, .mark { width: 9em; }
  .summary, .mark { font-weight: bold; }
  .ok { color: var(--vscode-testing-iconPassed); }
  .failed { color: var(--vscode-errorForeground); }
  .skipped, .note { color: var(--vscode-descriptionForeground); }
  a { display: inline-block; padding: 0.4em 1em; text-decoration: none; background: var(--vscode-button-background); }
  a, a:hover { color: var(--vscode-button-foreground); }`;

/** A label may name a company, so the report goes by keys. */
export function publicWords(problem: Problem, key?: string): string {
  return describe(redact(problem), key === undefined ? undefined : { label: key });
}

export function failed(step: string, problem: Problem, key?: string): Finding {
  return { step, outcome: 'failed', text: publicWords(problem, key) };
}

function markOf({ outcome }: Finding): string {
  return { ok: l10n.t('OK'), failed: l10n.t('FAILED'), skipped: l10n.t('NOT CHECKED') }[outcome];
}

function summary(sections: readonly Section[]): string {
  const steps = (wanted: Finding['outcome']): string[] =>
    sections.flatMap(({ title, findings }) =>
      findings.filter(({ outcome }) => outcome === wanted).map(({ step }) => `${title}: ${step}`),
    );
  const [failures, skips] = [steps('failed'), steps('skipped')].map((all) => [...new Set(all)].join('; '));
  if (failures) return l10n.t('Failed: {0}.', failures);
  return skips ? l10n.t('No check failed. Not checked: {0}.', skips) : l10n.t('All checks passed.');
}

function privacyNote(): string {
  return l10n.t(
    'Tokens, account names, addresses and paths are left out, so this is safe to share. The TokenFlow output channel has more.',
  );
}

function asMarkdown(title: string, sections: readonly Section[]): string {
  const blocks = sections.flatMap(({ title: heading, findings, notes }) => {
    const lines = [...findings.map((one) => `${markOf(one)} · ${one.step}: ${one.text}`), ...notes];
    return [`## ${heading}`, lines.map((line) => `- ${line}`).join('\n')];
  });
  return `${[`# ${title}`, summary(sections), privacyNote(), ...blocks].join('\n\n')}\n`;
}

function asHtml(title: string, sections: readonly Section[]): string {
  const paragraph = (kind: string, text: string): string => `<p class="${kind}">${escapeHtml(text)}</p>`;
  const row = (one: Finding): string =>
    `<tr><td class="mark ${one.outcome}">${escapeHtml(markOf(one))}</td>` +
    `<th scope="row">${escapeHtml(one.step)}</th><td>${escapeHtml(one.text)}</td></tr>`;
  const parts = sections.flatMap(({ title: heading, findings, notes }) => [
    `<h2>${escapeHtml(heading)}</h2><table>${findings.map(row).join('')}</table>`,
    ...notes.map((note) => paragraph('note', note)),
  ]);
  const copy = `<p><a href="command:${COPY}">${escapeHtml(l10n.t('Copy Report'))}</a></p>`;
  return htmlPage(
    title,
    STYLE,
    [paragraph('summary', summary(sections)), paragraph('', privacyNote()), copy, ...parts].join(''),
  );
}

/** Shows the report, and returns it as Markdown. */
export function showReport(sections: readonly Section[]): string {
  const title = l10n.t('TokenFlow Diagnosis');
  const options = { localResourceRoots: [], enableCommandUris: [COPY], enableFindWidget: true };
  const panel = window.createWebviewPanel('tokenflow.diagnosis', title, ViewColumn.Active, options);
  panel.webview.html = asHtml(title, sections);
  void commands.executeCommand('setContext', 'tokenflow.diagnosed', true);
  return asMarkdown(title, sections);
}

export async function copyDiagnosis(report: string | undefined): Promise<void> {
  if (report === undefined) return void notify('info', l10n.t('Run "TokenFlow: Diagnose" first.'));
  await env.clipboard.writeText(report);
  void notify('info', l10n.t('The latest report is on the clipboard.'));
}
