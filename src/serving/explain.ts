import { isTokenFlowError, type Problem, type TokenFlowError } from '../base/error.ts';
import { isRecord } from '../base/guards.ts';
import type { Provider } from '../providers/provider.ts';
import type { ProgramServices } from './program-services.ts';

function isProblem(value: unknown): value is Problem {
  return isTokenFlowError(value) || (isRecord(value) && typeof value.code === 'string' && isRecord(value.details));
}

/** An error in words, followed by what caused it. A program's user sees no status bar to find that in. */
export function explain(services: ProgramServices, error: TokenFlowError, provider?: Provider): string {
  const problems = isProblem(error.cause) ? [error, error.cause] : [error];
  return problems.map((problem) => services.describe(problem, provider)).join(' ');
}
