import { TokenFlowError } from '../base/error.ts';

export function isLoopback(url: URL): boolean {
  return url.hostname === 'localhost' || url.hostname === '[::1]' || /^127(\.\d+){3}$/.test(url.hostname);
}

/** Whether a credential or a user may be sent there: https, or http on loopback, with no password in it. */
export function isSecureAddress(address: string): boolean {
  const url = URL.parse(address);
  if (!url || url.username !== '' || url.password !== '') return false;
  return url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url));
}

/** The part of an address that is safe to show, since a path or a query may hold a code. */
export function originOf(address: string): string {
  const url = URL.parse(address);
  if (!url) return '?';
  return url.host === '' ? url.protocol : `${url.protocol}//${url.host}`;
}

export function requireSecureAddress(field: string, address: string): string {
  if (!isSecureAddress(address)) throw new TokenFlowError('insecureAddress', { field, origin: originOf(address) });
  return new URL(address).href;
}

export function withoutTrailingSlash(address: string): string {
  let end = address.length;
  while (address[end - 1] === '/') end--;
  return address.slice(0, end);
}

/** People paste a bare host name. */
export function withScheme(typed: string): string {
  return /^[a-z][a-z\d+.-]*:\/\//i.test(typed) ? typed : `https://${typed}`;
}

/** Whether an address is `parent` or lies below it: by scheme, host, port and whole path segments. */
export function isWithin(address: string, parent: string): boolean {
  const [inner, outer] = [URL.parse(address), URL.parse(parent)];
  if (!inner || inner.origin !== outer?.origin) return false;
  return `${withoutTrailingSlash(inner.pathname)}/`.startsWith(`${withoutTrailingSlash(outer.pathname)}/`);
}
