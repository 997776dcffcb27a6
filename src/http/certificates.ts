import { createPrivateKey, X509Certificate, type KeyObject } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { createSecureContext, getCACertificates } from 'node:tls';
import { systemCode, TokenFlowError } from '../base/error.ts';

export interface CertificateSettings {
  readonly caFile?: string | undefined;
  readonly certFile?: string | undefined;
  readonly keyFile?: string | undefined;
  readonly passphraseEnv?: string | undefined;
}

/** The authorities to trust, and a client certificate with its key: as PEM texts, or as one PKCS #12 file. */
export interface Certificates {
  readonly ca: string[];
  readonly cert?: string;
  readonly key?: string;
  readonly pfx?: Buffer;
  readonly passphrase?: string | undefined;
}

interface Machine {
  readonly home: string;
  readonly env: Readonly<Record<string, string | undefined>>;
}

interface File {
  readonly about: { readonly field: 'caFile' | 'certFile' | 'keyFile'; readonly file: string };
  readonly bytes: Buffer;
  /** Empty where the file is binary. */
  readonly pem: string;
}

const PEM_CERTIFICATE = /-----BEGIN (TRUSTED |X509 )?CERTIFICATE-----/;
const PEM_KEY = /-----BEGIN [A-Z ]*PRIVATE KEY-----/;

async function read(field: File['about']['field'], file: string, { home }: Machine): Promise<File> {
  let bytes: Buffer;
  try {
    bytes = await readFile(resolve(home, file.replace(/^~(?=$|[\\/])/, '.')));
  } catch (error) {
    const details = { field, file, reason: systemCode(error) ?? 'Error' };
    throw new TokenFlowError('networkFileUnreadable', details, { cause: error, retryable: true });
  }
  // PEM is ASCII, so this undoes UTF-16, byte-order marks and foreign line ends alike.
  const text = bytes
    .toString('latin1')
    .replace(/\r\0?\n?/g, '\n')
    .replace(/[^\n -~]/g, '');
  // In an encrypted key of the old kind, an empty line ends the headers.
  const lines = text
    .split('\n')
    .map((line) => line.trim().replace(/^DEK-Info:.*/, '$&\n'))
    .filter(Boolean);
  return { about: { field, file }, bytes, pem: text.includes('-----BEGIN') ? `${lines.join('\n')}\n` : '' };
}

function attempt<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch {
    return undefined;
  }
}

/** A sequence that starts with version 3 (RFC 7292 §4). */
function isPkcs12({ bytes }: File): boolean {
  const [tag, length = 0] = bytes;
  const start = 2 + (length > 0x80 ? length - 0x80 : 0);
  return tag === 0x30 && bytes.subarray(start, start + 3).toString('hex') === '020103';
}

/** Windows exports certificates as DER. */
function certificatesIn(file: File): string {
  const { pem, bytes, about } = file;
  const first = attempt(() => new X509Certificate(pem || bytes));
  if (first) return pem || first.toString();
  if (PEM_KEY.test(pem) && !PEM_CERTIFICATE.test(pem)) throw new TokenFlowError('networkFileIsKey', about);
  throw new TokenFlowError(isPkcs12(file) ? 'networkFileIsPkcs12' : 'networkFileInvalid', about);
}

function locked({ about }: File, passphrase: string | undefined): TokenFlowError {
  return new TokenFlowError(passphrase === undefined ? 'networkFileEncrypted' : 'networkPassphraseWrong', about);
}

function keyIn(file: File, passphrase: string | undefined): KeyObject {
  const { pem, bytes, about } = file;
  const forms = pem
    ? [{ key: pem }]
    : (['pkcs8', 'pkcs1', 'sec1'] as const).map((type) => ({ key: bytes, format: 'der' as const, type }));
  for (const form of forms) {
    // With no passphrase at all, OpenSSL may ask for one on the terminal.
    const key = attempt(() => createPrivateKey({ ...form, passphrase: passphrase ?? '' }));
    if (key) return key;
  }
  // The object identifiers of PKCS #5 and #12, under which an encrypted DER key names its cipher.
  const isEncrypted = pem ? pem.includes('ENCRYPTED') : /2a864886f70d01(05|0c)/.test(bytes.toString('hex', 0, 24));
  if (isEncrypted) throw locked(file, passphrase);
  throw new TokenFlowError(about.field === 'certFile' ? 'networkKeyMissing' : 'networkKeyInvalid', about);
}

function pkcs12(file: File, passphrase: string | undefined): Omit<Certificates, 'ca'> {
  const options = { pfx: file.bytes, passphrase };
  try {
    createSecureContext(options);
    return options;
  } catch (error) {
    if (error instanceof Error && /mac verify|password|decrypt/i.test(error.message)) throw locked(file, passphrase);
    throw new TokenFlowError('networkPkcs12Unusable', file.about, { cause: error });
  }
}

async function clientCertificate(settings: CertificateSettings, machine: Machine): Promise<Omit<Certificates, 'ca'>> {
  const { certFile, keyFile, passphraseEnv: variable } = settings;
  if (certFile === undefined) return {};
  const passphrase = variable === undefined ? undefined : machine.env[variable];
  if (variable !== undefined && !passphrase) throw new TokenFlowError('networkPassphraseUnset', { variable });
  const certs = await read('certFile', certFile, machine);
  if (isPkcs12(certs)) return pkcs12(certs, passphrase);
  const cert = certificatesIn(certs);
  const keys = keyFile === undefined ? certs : await read('keyFile', keyFile, machine);
  if (isPkcs12(keys)) throw new TokenFlowError('networkFileIsPkcs12', keys.about);
  const key = keyIn(keys, passphrase);
  if (!new X509Certificate(cert).checkPrivateKey(key)) throw new TokenFlowError('networkKeyMismatch', keys.about);
  return { cert, key: key.export({ type: 'pkcs8', format: 'pem' }).toString() };
}

/** Reads the files of an entry's `network`. Each error names the field and the cause. */
export async function readCertificates(settings: CertificateSettings, machine: Machine): Promise<Certificates> {
  const own = settings.caFile === undefined ? [] : [certificatesIn(await read('caFile', settings.caFile, machine))];
  const ca = [...new Set([...getCACertificates('default'), ...getCACertificates('system'), ...own])];
  return { ca, ...(await clientCertificate(settings, machine)) };
}
