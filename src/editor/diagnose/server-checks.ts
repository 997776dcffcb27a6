import { l10n } from 'vscode';
import { toTokenFlowError, type Code, type Problem } from '../../base/error.ts';
import type { Probe, Connection } from '../../providers/connection/connection.ts';
import { describe } from '../messages/describe.ts';
import type { Services } from '../services.ts';
import { redact } from './redact.ts';

const TOLERABLE_SKEW_MS = 120_000;

export interface Finding {
  readonly step: string;
  readonly outcome: 'ok' | 'failed' | 'skipped';
  readonly text: string;
}

type NetworkStep = 'proxy' | 'connection' | 'tls' | 'discovery';

/** The step that an error belongs to. Any other comes from a server that was reached. */
const STEP_OF: Partial<Record<Code, NetworkStep>> = {
  proxyAuthentication: 'proxy',
  proxyRefused: 'proxy',
  proxyUnreachable: 'proxy',
  hostNotFound: 'connection',
  connectionRefused: 'connection',
  connectionFailed: 'connection',
  requestTimeout: 'connection',
  networkFileUnreadable: 'tls',
  networkFileInvalid: 'tls',
  certificateUntrusted: 'tls',
  certificateInvalid: 'tls',
  clientCertificateRefused: 'tls',
  tlsFailed: 'tls',
  secureConnectionClosed: 'tls',
};

/** A label may name a company, so the report goes by keys. */
export function publicWords(problem: Problem, key?: string): string {
  return describe(redact(problem), key === undefined ? undefined : { label: key });
}

function findings(step: string, problems: readonly Problem[], fine: string): Finding[] {
  if (problems.length === 0) return [{ step, outcome: 'ok', text: fine }];
  return problems.map((problem) => ({ step, outcome: 'failed', text: publicWords(problem) }));
}

export async function checkMachine(services: Services): Promise<Finding[]> {
  const { settings, sharing } = services;
  return [
    ...findings(l10n.t('Settings'), settings.problems, l10n.t('Every entry is valid.')),
    ...(await checkStorage(services)),
    ...findings(l10n.t('Credential files'), await sharing.problems(), l10n.t('No file that is in use has a problem.')),
  ];
}

async function checkStorage({ storage }: Services): Promise<Finding[]> {
  const problems = new Map<string, Problem>(storage.problems);
  if (storage.hasDamage) problems.set('recordDamaged', { code: 'recordDamaged', details: {} });
  const tested = await storage.testSecretStorage().catch((error: unknown) => {
    problems.set('secretStorageFailed', toTokenFlowError(error));
  });
  const step = l10n.t('Secret storage');
  if (problems.size > 0 || tested)
    return findings(step, [...problems.values()], l10n.t('A test value was written and read back.'));
  return [{ step, outcome: 'skipped', text: l10n.t('Nothing is stored yet, so no test value was written.') }];
}

export async function checkProvider(key: string, connection: Connection): Promise<Finding[]> {
  const names = {
    proxy: l10n.t('Proxy'),
    connection: l10n.t('Connection'),
    tls: l10n.t('TLS'),
    discovery: l10n.t('Discovery'),
  };
  let probe: Probe;
  try {
    probe = await connection.probe();
  } catch (thrown) {
    const error = toTokenFlowError(thrown);
    return [{ step: names[STEP_OF[error.code] ?? 'discovery'], outcome: 'failed', text: publicWords(error, key) }];
  }
  const endpoints = Object.entries<string | undefined>({ ...probe.endpoints }).filter(
    ([, address]) => address !== undefined,
  );
  const secure = endpoints.some(([, address]) => address?.startsWith('https:'));
  return [
    { step: names.connection, outcome: 'ok', text: l10n.t('The server answered, directly or through the proxy.') },
    secure
      ? { step: names.tls, outcome: 'ok', text: l10n.t('Its certificate is trusted.') }
      : { step: names.tls, outcome: 'skipped', text: l10n.t('It uses plain http on this machine.') },
    {
      step: names.discovery,
      outcome: 'ok',
      text: l10n.t('Endpoints: {0}. Flows: {1}.', endpoints.map(([name]) => name).join(', '), probe.flows.join(', ')),
    },
    checkClock(probe.clockSkewMs),
  ];
}

function checkClock(skewMs: number | undefined): Finding {
  const step = l10n.t('Clock');
  if (skewMs === undefined) return { step, outcome: 'skipped', text: l10n.t('The server does not tell its time.') };
  const text = l10n.t("This machine's clock is {0} s off the server's.", Math.round(Math.abs(skewMs) / 1000));
  if (Math.abs(skewMs) <= TOLERABLE_SKEW_MS) return { step, outcome: 'ok', text };
  return { step, outcome: 'failed', text: `${text} ${l10n.t('Turn on automatic time in your system settings.')}` };
}
