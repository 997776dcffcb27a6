import { formatJson, tokenFields } from '../../files/token-cache.ts';
import type { Provider } from '../../providers/provider.ts';
import { served, type Session } from '../../sessions/session.ts';
import type { ProgramServices } from '../program-services.ts';
import type { ProgramSessions } from '../program-sessions.ts';
import { printable } from './output.ts';

interface AccountStatus {
  readonly label: string;
  /** Programs get this account unless they name another. */
  readonly chosen: boolean;
  readonly health: string;
  readonly scopes: readonly string[];
  readonly expires_at: string | number | undefined;
  readonly problem: string | undefined;
}

function table(rows: readonly (readonly string[])[]): string {
  const cells = rows.map((row) => row.map(printable));
  const width = (column: number): number => Math.max(...cells.map((row) => row[column]?.length ?? 0));
  const line = (row: string[]): string => row.map((cell, column) => cell.padEnd(width(column))).join('  ');
  return cells.map((row) => `${line(row).trimEnd()}\n`).join('');
}

/** The providers, their accounts and their health. Never a token. */
export function status(services: ProgramServices, programs: ProgramSessions, asJson: boolean): string {
  const accountOf = (provider: Provider, session: Session): AccountStatus => {
    const { state, expired, problem } = services.sessions.healthOf(session);
    return {
      label: session.account.label,
      chosen: programs.choices.forPrograms.get(provider.key) === session.account.id,
      health: state === 'ended' || state === 'refused' ? state : expired ? 'expired' : problem ? 'retrying' : 'healthy',
      scopes: session.scopes.length > 0 ? session.scopes : (session.tokens.scopes ?? []),
      expires_at: tokenFields(served(session)).expires_at,
      problem: problem && services.describe(problem, provider),
    };
  };
  const providers = services.providersInUse().map((provider) => ({
    key: provider.key,
    label: provider.label,
    cli: programs.choices.consent(provider) ?? null,
    accounts: programs.stored(provider).map((session) => accountOf(provider, session)),
  }));
  if (asJson) return formatJson({ providers });

  const rows = providers.flatMap(({ key, accounts }) => {
    if (accounts.length === 0) return [[key, '-', 'not signed in']];
    const hasSeveral = accounts.some(({ label }) => label !== accounts[0]?.label);
    return accounts.map(({ label, chosen, health, expires_at: expiry = 'never', scopes }) => {
      const until = String(expiry).replace(/\.\d+Z$/, 'Z');
      return [key, chosen && hasSeveral ? `${label} (chosen)` : label, health, until, scopes.join(' ')];
    });
  });
  const problems = providers.flatMap(({ key, accounts }) =>
    accounts.flatMap(({ label, problem }) => (problem ? `\n${printable(`${key} (${label}): ${problem}`)}\n` : [])),
  );
  return table([['PROVIDER', 'ACCOUNT', 'HEALTH', 'EXPIRES', 'SCOPES'], ...rows]) + problems.join('');
}
