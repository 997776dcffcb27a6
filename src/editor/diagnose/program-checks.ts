import { l10n } from 'vscode';
import { toTokenFlowError } from '../../base/error.ts';
import type { Provider } from '../../providers/provider.ts';
import { Choices } from '../../sessions/choices.ts';
import type { ProgramsOnDemand } from '../programs/programs-on-demand.ts';
import { runCommandLine } from '../programs/run-command-line.ts';
import type { Terminals } from '../programs/terminals.ts';
import type { Services } from '../services.ts';
import { failed, type Finding } from './report.ts';

const RELAY_WAIT_MS = 3000;

/** Runs the command itself. What it says can hold paths, so only the outcome is reported. */
export async function checkCommandLine(terminals: Terminals, providers: readonly Provider[]): Promise<Finding[]> {
  if (providers.length === 0) return [];
  const step = l10n.t('Command line');
  const findings: Finding[] = [];
  try {
    const { worked } = await runCommandLine(terminals, 'status');
    const text = worked
      ? l10n.t('The tokenflow command ran, and a window answered.')
      : l10n.t('The tokenflow command failed. Run "tokenflow status" in a terminal to see why.');
    findings.push({ step, outcome: worked ? 'ok' : 'failed', text });
    if (terminals.areRemote) {
      const remote = l10n.t(
        'They run on the remote machine, where the command is missing. See "Remote windows" in the manual.',
      );
      findings.push({ step: l10n.t('Terminals'), outcome: 'skipped', text: remote });
    }
    if (providers.some(({ settings }) => settings.entry.git?.length)) findings.push(await checkGit(terminals, worked));
  } catch (error) {
    findings.push(failed(step, toTokenFlowError(error)));
  }
  return findings;
}

async function checkGit(terminals: Terminals, commandWorks: boolean): Promise<Finding> {
  const step = 'git';
  if (!commandWorks) return { step, outcome: 'skipped', text: l10n.t('The step before it failed.') };
  return (await runCommandLine(terminals, 'setup-git', '--check')).worked
    ? { step, outcome: 'ok', text: l10n.t('Its global configuration has TokenFlow for every "git" address.') }
    : {
        step,
        outcome: 'failed',
        text: l10n.t('Its configuration does not match the "git" addresses. Run "TokenFlow: Set Up git".'),
      };
}

/** A request with no key shows whether it is the relay that answers. */
async function answersAsRelay(port: number): Promise<boolean> {
  const reply = fetch(`http://127.0.0.1:${port}/`, { signal: AbortSignal.timeout(RELAY_WAIT_MS), redirect: 'manual' });
  return (await reply.then((answer) => answer.text()).catch(() => '')).includes('"relayKeyWrong"');
}

async function checkRelay(programs: ProgramsOnDemand, provider: Provider): Promise<Finding> {
  const step = l10n.t('Relay');
  const { port, problem } = await programs.load().relays.stateOf(provider);
  if (problem) return failed(step, problem, provider.key);
  if (port === undefined) return { step, outcome: 'skipped', text: l10n.t('No tool has been given its address yet.') };
  return (await answersAsRelay(port))
    ? { step, outcome: 'ok', text: l10n.t('It answers on port {0}. Nothing was sent to its upstream.', port) }
    : { step, outcome: 'failed', text: l10n.t('It does not answer on port {0}. Reload your other windows.', port) };
}

/** What keeps programs from one provider's token. */
export async function checkPrograms(
  services: Services,
  programs: ProgramsOnDemand,
  provider: Provider,
): Promise<Finding[]> {
  const { key, settings } = provider;
  const { cli, git, mcp, relay } = settings.entry;
  const findings = (relay ?? mcp) === undefined ? [] : [await checkRelay(programs, provider)];
  // `"cli": false` is what the user wants, unless git depends on the command.
  if (new Choices(services).consent(provider) === false && (cli === undefined || git?.length)) {
    const code = cli === false ? 'commandLineOff' : 'commandLineDenied';
    findings.push(failed(l10n.t('Command line'), { code, details: { key } }, key));
  }
  return findings;
}
