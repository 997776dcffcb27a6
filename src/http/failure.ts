import { systemCode, TokenFlowError } from '../base/error.ts';

const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)|CERT_(UNTRUSTED|AUTHORITY_INVALID|SIGNATURE_FAILURE)/;
const CLIENT_CERTIFICATE = /ALERT_(CERTIFICATE_|BAD_CERTIFICATE|UNKNOWN_CA)|CLIENT_AUTH/;
const NOT_FOUND = /ENOTFOUND|EAI_|NAME_NOT_RESOLVED/;

/** `fetch` says only "fetch failed"; the reason is somewhere down its causes. */
function causesOf(error: unknown, depth = 0): Error[] {
  if (!(error instanceof Error) || depth > 5) return [];
  const inner: unknown[] = error instanceof AggregateError ? error.errors : [error.cause];
  return [error, ...inner.flatMap((cause) => causesOf(cause, depth + 1))];
}

function reasonOf(causes: Error[]): string {
  // Electron's network stack has no codes, and names the reason in the message.
  const codes = causes.map((cause) => systemCode(cause) ?? /net::(ERR_[A-Z_]+)/.exec(cause.message)?.[1]);
  const badPort = causes.some((cause) => cause.message === 'bad port') ? 'ERR_UNSAFE_PORT' : undefined;
  return codes.findLast((code) => code !== undefined) ?? badPort ?? causes.at(-1)?.name ?? 'Error';
}

/** Names a proxy's answer to a request for a tunnel to `host`. */
export function tunnelRefused(host: string, status: number): TokenFlowError {
  return status === 407
    ? new TokenFlowError('proxyAuthentication', { host }, { retryable: true })
    : new TokenFlowError('proxyRefused', { host, status }, { retryable: true });
}

/** Names why a request got no reply. Each may pass by itself: a captive portal shows as a bad certificate, too. */
export function nameFailure(error: unknown, { host, protocol }: URL, proxy: string | undefined): TokenFlowError {
  const causes = causesOf(error);
  const reason = reasonOf(causes);
  // With no cause: the HTTP client's errors quote the header or the reply that it choked on, credentials and all.
  const options = { retryable: true };
  const tunnel = causes.map((cause) => /Proxy response \((\d+)\)/.exec(cause.message)?.[1]).find(Boolean);

  // Fetch turns a 407 to the request itself into the one network error that has no words at all.
  const wordless = causes.length === 2 && reason === 'Error' && causes[1]?.message === '';
  if (wordless || reason.includes('PROXY_AUTH')) return tunnelRefused(host, 407);
  if (tunnel) return tunnelRefused(host, Number(tunnel));
  if (UNTRUSTED.test(reason)) return new TokenFlowError('certificateUntrusted', { host, reason }, options);
  if (CLIENT_CERTIFICATE.test(reason)) return new TokenFlowError('clientCertificateRefused', { host, reason }, options);
  if (reason.includes('CERT')) return new TokenFlowError('certificateInvalid', { host, reason }, options);
  if (/SSL|TLS|^EPROTO$/.test(reason)) return new TokenFlowError('tlsFailed', { host, reason }, options);

  const refused = /ECONNREFUSED|CONNECTION_REFUSED/.test(reason);
  // Behind a proxy, the proxy is the only host that this machine looks up and connects to.
  if (proxy !== undefined && (refused || NOT_FOUND.test(reason) || reason === 'UND_ERR_PRX_CONN')) {
    return new TokenFlowError('proxyUnreachable', { proxy, reason }, options);
  }
  if (refused) return new TokenFlowError('connectionRefused', { host }, options);
  if (NOT_FOUND.test(reason)) return new TokenFlowError('hostNotFound', { host, reason }, options);
  // Under TLS 1.3, a server that misses a client certificate may just hang up.
  if (protocol === 'https:' && ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'].includes(reason)) {
    return new TokenFlowError('secureConnectionClosed', { host }, options);
  }
  return new TokenFlowError('connectionFailed', { host, reason }, options);
}
