import { constants } from 'node:fs';
import { open } from 'node:fs/promises';
import { isTokenFlowError, systemCode, TokenFlowError } from '../base/error.ts';
import { isInUse, retryWhileInUse } from './in-use.ts';

export const MAX_FILE_BYTES = 1024 * 1024;

export type Encoding = 'utf8' | 'latin1' | 'utf16le' | 'utf16be' | 'utf32le' | 'utf32be';

/** A file's text, with what it takes to save it again in the same way. */
export interface Text {
  readonly text: string;
  readonly encoding: Encoding;
  readonly bom: boolean;
}

export interface TextFile extends Text {
  readonly modifiedAt: number;
}

const BOM = '\uFEFF';

/** `undefined`: there is no such file. */
export async function readText(file: string): Promise<TextFile | undefined> {
  try {
    // Without O_NONBLOCK, opening a named pipe would wait for ever.
    const handle = await retryWhileInUse(() => open(file, constants.O_RDONLY | constants.O_NONBLOCK));
    try {
      const stats = await handle.stat();
      if (!stats.isFile()) throw new TokenFlowError('fileNotRegular', { file });
      if (stats.size > MAX_FILE_BYTES) throw new TokenFlowError('fileTooLarge', { file });
      return { ...decodeText(await handle.readFile(), file), modifiedAt: stats.mtimeMs };
    } finally {
      await handle.close();
    }
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw fileError('fileUnreadable', file, error);
  }
}

export function isAbsent(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR'].includes(systemCode(error) ?? '');
}

export function fileError(code: 'fileUnreadable' | 'fileUnwritable', file: string, cause: unknown): TokenFlowError {
  if (isTokenFlowError(cause)) return cause;
  const details = { file, reason: systemCode(cause) ?? 'EIO' };
  return new TokenFlowError(isInUse(cause) ? 'fileInUse' : code, details, { cause, retryable: true });
}

export function decodeText(bytes: Buffer, file: string): Text {
  const encoding = detectEncoding(bytes);
  const text = decode(bytes, encoding);
  if (text === undefined || text.includes('\0')) throw new TokenFlowError('fileNotText', { file });
  const bom = text.startsWith(BOM);
  return { text: bom ? text.slice(1) : text, encoding, bom };
}

export function encodeText({ text, encoding, bom }: Text): Buffer {
  const marked = bom ? BOM + text : text;
  if (encoding === 'utf16be') return Buffer.from(marked, 'utf16le').swap16();
  if (encoding !== 'utf32le' && encoding !== 'utf32be') return Buffer.from(marked, encoding);
  const bytes = Buffer.from(Uint32Array.from(marked, (character) => character.codePointAt(0) ?? 0).buffer);
  return encoding === 'utf32be' ? bytes.swap32() : bytes;
}

/** Every format here starts with an ASCII character, so without a mark the zero bytes tell (RFC 4627, section 3). */
function detectEncoding(bytes: Buffer): Encoding {
  const head = bytes.toString('hex', 0, 4);
  if (/^(fffe|..00)0000/.test(head)) return 'utf32le';
  if (head.startsWith('0000')) return 'utf32be';
  if (/^(fffe|..00)/.test(head)) return 'utf16le';
  if (/^(feff|00)/.test(head)) return 'utf16be';
  // Hosts and tokens are ASCII in every code page, and Latin-1 carries all other bytes through a rewrite unchanged.
  return Buffer.from(bytes.toString()).equals(bytes) ? 'utf8' : 'latin1';
}

function decode(bytes: Buffer, encoding: Encoding): string | undefined {
  if (encoding === 'utf8' || encoding === 'latin1') return bytes.toString(encoding);
  if (encoding === 'utf16le' || encoding === 'utf16be') {
    if (bytes.length % 2 !== 0) return undefined;
    return (encoding === 'utf16be' ? Buffer.from(bytes).swap16() : bytes).toString('utf16le');
  }
  if (bytes.length % 4 !== 0) return undefined;
  const points = Array.from({ length: bytes.length / 4 }, (_, index) =>
    encoding === 'utf32be' ? bytes.readUInt32BE(index * 4) : bytes.readUInt32LE(index * 4),
  );
  if (points.some((point) => point > 0x10ffff)) return undefined;
  return points.map((point) => String.fromCodePoint(point)).join('');
}
