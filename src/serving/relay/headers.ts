import type { IncomingHttpHeaders } from 'node:http';
import { isSameSecret } from '../../base/same-secret.ts';

/** RFC 9110 §7.6.1: these are about one connection. */
const HOP_BY_HOP = ['connection', 'keep-alive', 'proxy-connection', 'te', 'trailer', 'transfer-encoding', 'upgrade'];
const NOT_FOR_UPSTREAM = new Set([
  ...HOP_BY_HOP,
  ...['host', 'expect', 'authorization', 'proxy-authorization', 'x-api-key', 'api-key'],
]);
/** Some servers route by these, in place of the request's own host, path or method. */
const REROUTES = /^(forwarded$|x-(forwarded|original|rewrite|envoy|accel|http-method|method-override|host)(-|$))/;
/** A challenge would make the client start a sign-in of its own, and `Alt-Svc` would lead it past the relay. */
const NOT_FOR_CLIENT = new Set([...HOP_BY_HOP, 'www-authenticate', 'proxy-authenticate', 'alt-svc']);

/** A web page sends `Origin`, and one that has pointed its own name at this machine sends that name as `Host`. */
export function isLocalProgram({ host = '', origin }: IncomingHttpHeaders): boolean {
  return origin === undefined && /^(127(\.\d{1,3}){3}|localhost|\[::1\])(:\d+)?$/i.test(host);
}

export function hasKey(headers: IncomingHttpHeaders, key: string): boolean {
  const bearer = /^bearer +(.*)/i.exec(headers.authorization ?? '')?.[1];
  return isSameSecret(bearer, key) || isSameSecret(headers['x-api-key'], key) || isSameSecret(headers['api-key'], key);
}

function copy(headers: IncomingHttpHeaders, keeps: (name: string) => boolean): IncomingHttpHeaders {
  const named = String(headers.connection)
    .toLowerCase()
    .split(/\s*,\s*/);
  const kept: IncomingHttpHeaders = {};
  for (const name in headers) if (keeps(name) && !named.includes(name)) kept[name] = headers[name];
  return kept;
}

/** The client's headers, with the provider's in place of the key. */
export function forUpstream(
  headers: IncomingHttpHeaders,
  key: string,
  own: Record<string, string>,
): IncomingHttpHeaders {
  const sent = copy(
    headers,
    (name) =>
      !NOT_FOR_UPSTREAM.has(name) && !REROUTES.test(name.replaceAll('_', '-')) && !String(headers[name]).includes(key),
  );
  for (const name in own) sent[name.toLowerCase()] = own[name];
  return sent;
}

export function forClient(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  return copy(headers, (name) => !NOT_FOR_CLIENT.has(name));
}
