import { isTokenFlowError, TokenFlowError } from '../base/error.ts';
import { sameIssuer } from './issuer.ts';
import { redact } from './redact.ts';

export interface Expectation {
  readonly host: string;
  readonly state: string;
  readonly issuer: string | undefined;
  /** The server promised to name itself in each response. */
  readonly issuerRequired: boolean;
}

/** A response that is not the answer to our request, and so must not end the flow. */
export function strayResponse(query: URLSearchParams, expected: Expectation): TokenFlowError | undefined {
  if (!query.get('code') && !query.get('error')) return new TokenFlowError('addressWithoutCode', {});
  return query.get('state') === expected.state ? undefined : new TokenFlowError('addressOfOtherSignIn', {});
}

/** RFC 6749 §4.1.2 and RFC 9207 §2.4: the code, or why there is none. */
export function readAuthorizationResponse(query: URLSearchParams, expected: Expectation): string | TokenFlowError {
  const code = query.get('code') ?? '';
  const quote = (text: string): string => redact(text, [code, expected.state]);
  const issuer = query.get('iss') ?? (expected.issuerRequired ? '' : undefined);
  if (expected.issuer !== undefined && issuer !== undefined && !sameIssuer(expected.issuer, issuer)) {
    return new TokenFlowError('issuerMismatch', { expected: expected.issuer, actual: quote(issuer) || '?' });
  }
  const error = query.get('error');
  if (!error) return code;
  const reason = quote([error, query.get('error_description')].filter(Boolean).join(': '));
  if (error === 'access_denied') return new TokenFlowError('accessDenied', { reason });
  if (error === 'invalid_scope') return new TokenFlowError('invalidScope', { reason });
  if (/^(invalid|unauthorized)_client$/.test(error)) return new TokenFlowError('invalidClient', { reason });
  return new TokenFlowError('requestRefused', { host: expected.host, reason });
}

/** The listener's page cannot use the editor's translations, so it leaves the details to the editor. */
export function describeOutcome(outcome: string | TokenFlowError): string {
  if (!isTokenFlowError(outcome)) return 'You can close this tab and go back to your editor.';
  return `The sign-in did not finish (${outcome.details.reason ?? outcome.code}). Your editor says what to do next.`;
}

/** The query of a pasted address, which a terminal or a mail may have wrapped or quoted. */
export function pastedQuery(address: string): URLSearchParams {
  const bare = address.replace(/\s/g, '').replace(/^["'<]|["'>]$/g, '');
  return new URLSearchParams(bare.replace(/^[^?#=]*[?#]/, '').replace('#', '&'));
}
