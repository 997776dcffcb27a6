import { l10n } from 'vscode';
import { toTokenFlowError, type Code } from '../../base/error.ts';
import type { ClientCheck, Connection, Probe } from '../../providers/connection/connection.ts';
import { failed, type Finding } from './report.ts';

const TOLERABLE_SKEW_MS = 120_000;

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
  certificateUntrusted: 'tls',
  certificateInvalid: 'tls',
  clientCertificateRefused: 'tls',
  tlsFailed: 'tls',
  secureConnectionClosed: 'tls',
};

export async function checkServer(key: string, connection: Connection): Promise<Finding[]> {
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
    const step = error.code.startsWith('network') ? 'tls' : (STEP_OF[error.code] ?? 'discovery');
    const text = l10n.t('The step before it failed.');
    return [failed(names[step], error, key), { step: l10n.t('Client id'), outcome: 'skipped', text }];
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
    ...clientFinding(key, await connection.checkClient(), probe),
  ];
}

function checkClock(skewMs: number | undefined): Finding {
  const step = l10n.t('Clock');
  if (skewMs === undefined) return { step, outcome: 'skipped', text: l10n.t('The server does not tell its time.') };
  const text = l10n.t("This machine's clock is {0} s off the server's.", Math.round(Math.abs(skewMs) / 1000));
  if (Math.abs(skewMs) <= TOLERABLE_SKEW_MS) return { step, outcome: 'ok', text };
  return { step, outcome: 'failed', text: `${text} ${l10n.t('Turn on automatic time in your system settings.')}` };
}

function clientFinding(key: string, check: ClientCheck, { canRegister, flows }: Probe): Finding[] {
  const step = l10n.t('Client id');
  if (typeof check === 'object') return [failed(step, check, key)];
  if (check === 'accepted') return [{ step, outcome: 'ok', text: l10n.t('The server knows it.') }];
  if (check === 'unclear') {
    return [{ step, outcome: 'skipped', text: l10n.t('Only a sign-in would show whether the server knows it.') }];
  }
  const text = canRegister ? l10n.t('The server registers one at sign-in.') : l10n.t('The entry has none.');
  return flows.some((flow) => flow !== 'token') ? [{ step, outcome: 'skipped', text }] : [];
}
