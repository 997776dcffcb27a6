import { X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import * as tls from 'node:tls';
import { systemCode, TokenFlowError } from '../base/error.ts';
import { isLoopback } from './address.ts';
import { editorRoute, type Certificates } from './editor-route.ts';
import type { Route } from './transport.ts';

export interface NetworkSettings {
  readonly caFile?: string | undefined;
  readonly certFile?: string | undefined;
  readonly keyFile?: string | undefined;
  readonly proxy?: string | undefined;
}

export interface Machine {
  readonly home: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  editorProxy(): string | undefined;
}

type FileField = 'caFile' | 'certFile' | 'keyFile';

/** A route of its own for each request: they are rare, and a renewed certificate then needs no reload. */
export async function networkRoute(url: URL, settings: NetworkSettings, machine: Machine): Promise<Route> {
  // With `ca` given, the editor's patches leave the certificates as we set them up.
  const ca = await trustedRoots(settings, machine.home);
  const certificates = { ca, ...(await clientCertificate(settings, machine.home)) };
  const through = (proxy?: URL): Promise<Route> => ownRoute(certificates, proxy);
  if (settings.proxy !== undefined) {
    const proxy = new URL(settings.proxy);
    // Loopback traffic may be plain http, which must not leave this machine.
    return through(isLoopback(url) && !isLoopback(proxy) ? undefined : proxy);
  }
  if (isLoopback(url) || isInNoProxy(url, machine)) return through();
  const proxy = proxyWithoutScheme(machine);
  return proxy ? through(proxy) : editorRoute(certificates, through);
}

async function ownRoute(connect: Certificates, proxy: URL | undefined): Promise<Route> {
  const { Agent, ProxyAgent, fetch } = await import('undici');
  const proxyTls = { ca: connect.ca };
  const dispatcher = proxy
    ? new ProxyAgent({ uri: proxy.origin, token: proxyCredentials(proxy), requestTls: connect, proxyTls })
    : new Agent({ connect });
  return {
    fetch: (address, init) => fetch(address, { ...init, dispatcher }),
    proxy: proxy?.host,
    close: () => dispatcher.destroy(),
  };
}

async function readPem(field: FileField, file: string, home: string): Promise<string> {
  let bytes: Buffer;
  try {
    bytes = await readFile(resolve(home, file.replace(/^~(?=$|[\\/])/, '.')));
  } catch (error) {
    const details = { field, file, reason: systemCode(error) ?? 'Error' };
    throw new TokenFlowError('networkFileUnreadable', details, { cause: error, retryable: true });
  }
  // PEM is ASCII, so this undoes UTF-16, byte-order marks and foreign line ends alike.
  const text = bytes.toString('latin1').replace(/\r\0?\n?/g, '\n').replace(/[^\n -~]/g, '');
  if (text.includes('-----BEGIN')) return text.split('\n').map((line) => line.trim()).filter(Boolean).join('\n') + '\n';
  // Windows exports certificates as DER.
  return parsed(field, file, () => new X509Certificate(bytes).toString());
}

function parsed<T>(field: FileField, file: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw new TokenFlowError('networkFileInvalid', { field, file }, { cause: error });
  }
}

async function trustedRoots({ caFile }: NetworkSettings, home: string): Promise<string[]> {
  const roots = [...tls.getCACertificates('default'), ...tls.getCACertificates('system')];
  if (caFile !== undefined) {
    const pem = await readPem('caFile', caFile, home);
    parsed('caFile', caFile, () => new X509Certificate(pem));
    roots.push(pem);
  }
  return [...new Set(roots)];
}

async function clientCertificate(settings: NetworkSettings, home: string): Promise<{ cert?: string; key?: string }> {
  const { certFile, keyFile } = settings;
  if (certFile === undefined) return {};
  const cert = await readPem('certFile', certFile, home);
  parsed('certFile', certFile, () => new X509Certificate(cert));
  const key = keyFile === undefined ? cert : await readPem('keyFile', keyFile, home);
  parsed('keyFile', keyFile ?? certFile, () => tls.createSecureContext({ cert, key }));
  return { cert, key };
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
