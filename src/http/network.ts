import type { Dispatcher } from 'undici';
import { TokenFlowError } from '../base/error.ts';
import { isLoopback } from './address.ts';
import { readCertificates, type Certificates, type CertificateSettings } from './certificates.ts';
import { editorRoute, proxyChosenByEditor } from './editor-route.ts';
import type { Route } from './transport.ts';

export interface NetworkSettings extends CertificateSettings {
  readonly proxy?: string | undefined;
}

export interface Machine {
  readonly home: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  editorProxy(): string | undefined;
}

/** Connections to one address that are kept open. */
export interface Pool {
  readonly dispatcher: Dispatcher;
  /** The proxy's host, where there is one. */
  readonly proxy: string | undefined;
}

const POOL_CONNECT_LIMIT_MS = 5000;

/** A route of its own for each request: they are rare, and a renewed certificate then needs no reload. */
export async function networkRoute(url: URL, settings: NetworkSettings, machine: Machine): Promise<Route> {
  // With `ca` given, the editor's patches leave the certificates as we set them up.
  const certificates = await readCertificates(settings, machine);
  const through = async (proxy?: URL): Promise<Route> => {
    const { fetch } = await import('undici');
    const dispatcher = await dispatcherFor(certificates, proxy);
    return {
      fetch: (address, init) => fetch(address, { ...init, dispatcher }),
      proxy: proxy?.host,
      close: () => dispatcher.destroy(),
    };
  };
  const proxy = proxyFor(url, settings, machine);
  return proxy === 'editor' ? editorRoute(certificates, through) : through(proxy);
}

/** For many requests, which go the same way as `networkRoute` would send them. */
export async function openPool(url: URL, settings: NetworkSettings, machine: Machine): Promise<Pool> {
  // Reading the system's authorities blocks the extension host for a moment, and plain http needs none.
  const certificates = url.protocol === 'https:' ? await readCertificates(settings, machine) : { ca: [] };
  const chosen = proxyFor(url, settings, machine);
  const proxy = chosen === 'editor' ? await proxyChosenByEditor(url, POOL_CONNECT_LIMIT_MS) : chosen;
  return { dispatcher: await dispatcherFor(certificates, proxy, POOL_CONNECT_LIMIT_MS), proxy: proxy?.host };
}

/** `editor`: the editor decides. */
function proxyFor(url: URL, settings: NetworkSettings, machine: Machine): URL | 'editor' | undefined {
  if (settings.proxy !== undefined) {
    const proxy = new URL(settings.proxy);
    // Loopback traffic may be plain http, which must not leave this machine.
    return isLoopback(url) && !isLoopback(proxy) ? undefined : proxy;
  }
  if (isLoopback(url) || isInNoProxy(url, machine)) return undefined;
  return proxyWithoutScheme(machine) ?? 'editor';
}

async function dispatcherFor(certificates: Certificates, proxy?: URL, timeout?: number): Promise<Dispatcher> {
  const { Agent, ProxyAgent } = await import('undici');
  const connect = { ...certificates, timeout };
  if (!proxy) return new Agent({ connect });
  const proxyTls = { ca: certificates.ca, timeout };
  return new ProxyAgent({ uri: proxy.origin, token: proxyCredentials(proxy), requestTls: connect, proxyTls });
}

/** The editor reads NO_PROXY too, but not in the common forms `*.example.com` and `a.example b.example`. */
function isInNoProxy(url: URL, { env }: Machine): boolean {
  return (env.no_proxy ?? env.NO_PROXY ?? '').toLowerCase().split(/[\s,]+/).some((name) => {
    const suffix = `.${name.replace(/^\*?\./, '')}`;
    return name === '*' || [url.hostname, url.host].some((host) => name !== '' && `.${host}`.endsWith(suffix));
  });
}

/** A proxy written as `host:port`, which curl accepts and the editor ignores. */
function proxyWithoutScheme(machine: Machine): URL | undefined {
  const address = [machine.editorProxy(), machine.env.https_proxy, machine.env.HTTPS_PROXY].find(Boolean);
  if (address === undefined || address.includes('://')) return undefined;
  const proxy = URL.parse(`http://${address}`);
  if (proxy) return proxy;
  throw new TokenFlowError('proxyUnreachable', { proxy: 'http.proxy', reason: 'ERR_INVALID_URL' });
}

function proxyCredentials({ username, password }: URL): string | undefined {
  if (username === '') return undefined;
  // Byte by byte, since a password may hold a bare percent sign.
  const bytes = `${username}:${password}`.replace(/%([\da-f]{2})/gi, (_, hex: string) => {
    return String.fromCharCode(parseInt(hex, 16));
  });
  return `Basic ${btoa(bytes)}`;
}
