import { TokenFlowError } from '../base/error.ts';
import type { Tokens } from '../oauth/tokens.ts';
import { isEmptyObject, setFields } from './json-edit.ts';
import { Fields, parseObject } from './json.ts';
import { removePrivateFile, writePrivateFile } from './private-file.ts';
import { encodeText, readText, type Text } from './text.ts';
import { formatBareToken, formatJson, tokenFields } from './token-cache.ts';

export type PublishedFormat = 'tokenFile' | 'jsonFile' | 'idTokenFile';

/**
 * Writes the access token, and never any other. Of a JSON file, the fields that are not ours stay.
 * `willWrite` gets the token that is there now, once it is clear that the file may be written.
 */
export async function publishToken(
  file: string,
  format: PublishedFormat,
  tokens: Tokens,
  willWrite: (present: string | undefined) => void,
): Promise<void> {
  const content = await readFilled(file);
  willWrite(content && tokenIn(content.text, file, format));
  const access = { ...tokens, refreshToken: undefined };
  // The AWS SDKs send the file as it is, so it has no line end.
  if (format === 'idTokenFile') return writePrivateFile(file, access.accessToken);
  if (format === 'tokenFile') return writePrivateFile(file, formatBareToken(access));
  if (!content) return writePrivateFile(file, formatJson(tokenFields(access)));
  await writePrivateFile(file, encodeText({ ...content, text: setFields(content.text, file, tokenFields(access)) }));
}

/** Takes our token out, and removes the file unless others have put something in it. */
export async function unpublishToken(
  file: string,
  format: PublishedFormat,
  isOurs: (token: string) => boolean,
): Promise<void> {
  const content = await readFilled(file);
  const token = content && tokenIn(content.text, file, format);
  if (!content || token === undefined || !isOurs(token)) return;
  if (format !== 'jsonFile') return removePrivateFile(file);
  const names = Object.keys(tokenFields({ accessToken: token, issuedAt: 0 }));
  const text = setFields(content.text, file, Object.fromEntries(names.map((name) => [name, undefined])));
  await (isEmptyObject(text) ? removePrivateFile(file) : writePrivateFile(file, encodeText({ ...content, text })));
}

async function readFilled(file: string): Promise<Text | undefined> {
  const content = await readText(file);
  return content?.text.trim() ? content : undefined;
}

/** Throws for a file that is plainly something else, or that may hold the only copy of a refresh token. */
function tokenIn(text: string, file: string, format: PublishedFormat): string | undefined {
  if (format !== 'jsonFile') {
    if (/^[{[]|[\r\n]/.test(text.trim())) throw new TokenFlowError('publishOverOtherFile', { file });
    return text.trim();
  }
  const fields = new Fields(parseObject(text, file), file);
  if (fields.value('refresh_token') !== undefined) throw new TokenFlowError('publishOverOtherFile', { file });
  return fields.text('access_token');
}
