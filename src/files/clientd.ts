import * as crypto from 'node:crypto';
import { promisify } from 'node:util';
import { TokenFlowError } from '../base/error.ts';
import type { Tokens } from '../oauth/tokens.ts';
import { Fields, parseObject } from './json.ts';
import { tokenFields } from './token-cache.ts';
import { readScopes, readTokenFields, type FileTimes } from './token-fields.ts';

// The session file of https://github.com/jeffmahoney/oauth2-clientd, as its FILES.md describes it.

export const MIN_PASSWORD_LENGTH = 10;

export interface ClientdSession {
  readonly clientId: string;
  readonly clientSecret?: string | undefined;
  readonly tokenEndpoint: string;
  readonly authorizeEndpoint?: string | undefined;
  readonly redirectUri?: string | undefined;
  /** What a new sign-in asks for. */
  readonly scopes: readonly string[];
  readonly tokens: Tokens;
}

const OAEP = { padding: crypto.constants.RSA_PKCS1_OAEP_PADDING, oaepHash: 'sha256' };
const CIPHER = 'aes-256-ctr';
const NONCE_BYTES = 16;
/** The daemon fails without an expiry, so a token that has none gets a distant one. */
const TEN_YEARS_MS = 10 * 365 * 86_400_000;

/** Checks all that can be checked without the password, and returns the step that needs it. */
export function openClientd(envelope: Fields, times: FileTimes): (password: string) => ClientdSession {
  const { file } = envelope;
  const params = envelope.object('cryptoparams');
  const cipher = ['algo', 'mode'].map((field) => orDamaged(file, field, () => params.required(field))).join('-');
  if (cipher.toUpperCase() !== 'AES-CTR') {
    throw new TokenFlowError('fileUnsupportedCipher', { file, cipher: cipher.slice(0, 40) });
  }
  const bytes = (fields: Fields, field: string): Buffer =>
    orDamaged(file, field, () => fromBase64(fields.required(field)));
  const [wrappedKey, nonce, data] = [bytes(params, 'key'), bytes(params, 'nonce'), bytes(envelope, 'data')];
  if (nonce.length !== NONCE_BYTES) throw new TokenFlowError('fileDamaged', { file, field: 'nonce' });
  const lockedKey = orDamaged(file, 'private_key', () => encryptedKeyBytes(envelope.required('private_key')));

  return (password) => {
    const privateKey = unlockKey(lockedKey, password, file);
    const decipher = orDamaged(file, 'key', () =>
      crypto.createDecipheriv(CIPHER, crypto.privateDecrypt({ key: privateKey, ...OAEP }, wrappedKey), nonce),
    );
    // The format has no MAC: that the result is base64 of JSON with the right fields is the only check there is.
    return orDamaged(file, 'data', () => {
      const inner = fromBase64(Buffer.concat([decipher.update(data), decipher.final()]).toString('latin1'));
      const text = new TextDecoder('utf-8', { fatal: true }).decode(inner);
      return readSession(new Fields(parseObject(text, file), file), times);
    });
  };
}

export async function clientdFields(session: ClientdSession, password: string): Promise<Record<string, unknown>> {
  const { publicKey, privateKey } = await promisify(crypto.generateKeyPair)('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase: password },
  });
  const [key, nonce] = [crypto.randomBytes(32), crypto.randomBytes(NONCE_BYTES)];
  const cipher = crypto.createCipheriv(CIPHER, key, nonce);
  const inner = toBase64(Buffer.from(JSON.stringify(sessionFields(session))));
  const wrappedKey = crypto.publicEncrypt({ key: publicKey, ...OAEP }, key);
  return {
    cryptoparams: { algo: 'AES', key: toBase64(wrappedKey), mode: 'CTR', nonce: toBase64(nonce) },
    data: toBase64(Buffer.concat([cipher.update(inner), cipher.final()])),
    private_key: privateKey,
    public_key: publicKey,
  };
}

function readSession(fields: Fields, times: FileTimes): ClientdSession {
  const [client, registration] = [fields.object('client'), fields.object('registration')];
  return {
    clientId: client.required('client_id'),
    clientSecret: client.text('client_secret'),
    tokenEndpoint: registration.required('token_endpoint'),
    authorizeEndpoint: registration.text('authorize_endpoint'),
    redirectUri: registration.text('redirect_uri'),
    scopes: readScopes(registration) ?? [],
    tokens: readTokenFields(fields.object('tokendata'), times),
  };
}

function sessionFields({ tokens, ...session }: ClientdSession): object {
  return {
    client: { client_id: session.clientId, client_secret: session.clientSecret },
    registration: {
      authorize_endpoint: session.authorizeEndpoint ?? '',
      token_endpoint: session.tokenEndpoint,
      redirect_uri: session.redirectUri ?? 'http://localhost',
      scope: session.scopes.join(' '),
      sasl_method: 'XOAUTH2',
    },
    tokendata: {
      ...tokenFields(tokens),
      scope: tokens.scopes,
      expires_at: (tokens.expiresAt ?? tokens.issuedAt + TEN_YEARS_MS) / 1000,
    },
  };
}

/** A cut key and a wrong password fail alike in OpenSSL, so the DER length is compared first. */
function encryptedKeyBytes(pem: string): Buffer {
  const body = /BEGIN ENCRYPTED PRIVATE KEY-----([^-]*)-----END/.exec(pem)?.[1] ?? '';
  const der = fromBase64(body);
  if (der.readUInt16BE(0) !== 0x3082 || der.readUInt16BE(2) !== der.length - 4) throw new RangeError('Not whole DER');
  return der;
}

function unlockKey(der: Buffer, passphrase: string, file: string): crypto.KeyObject {
  try {
    return crypto.createPrivateKey({ key: der, format: 'der', type: 'pkcs8', passphrase });
  } catch (cause) {
    throw new TokenFlowError('fileWrongPassword', { file }, { cause });
  }
}

function orDamaged<T>(file: string, field: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw new TokenFlowError('fileDamaged', { file, field }, { cause });
  }
}

/** Buffer would skip any character that is not base64, and so hide damage. */
function fromBase64(text: string): Buffer {
  const compact = text.replace(/[ \t\r\n]/g, '');
  if (!/^[\w+/-]+={0,2}$/.test(compact)) throw new RangeError('Not base64');
  return Buffer.from(compact, 'base64');
}

/** Python insists on the padding that Node's `base64url` leaves out. */
function toBase64(bytes: Buffer): string {
  return bytes.toString('base64').replaceAll('+', '-').replaceAll('/', '_');
}
