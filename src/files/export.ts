import { TokenFlowError } from '../base/error.ts';
import { recognise, type Importable } from './import.ts';
import { setFields } from './json-edit.ts';
import { writePrivateFile } from './private-file.ts';
import { encodeText, readText, type Text } from './text.ts';
import { formatJson } from './token-cache.ts';

export type Format = Importable['format'];

/** The fields that an export sets, where `undefined` removes one; or the whole text. */
export type Content = Readonly<Record<string, unknown>> | string;

/** Whether an export would replace credentials. Throws where the file holds something else, which must stay. */
export async function wouldReplace(file: string, format: Format): Promise<boolean> {
  return (await readReplaceable(file, format)) !== undefined;
}

/** Fields of an existing JSON file that the export does not name are kept. */
export async function writeExport(file: string, format: Format, content: Content): Promise<void> {
  const old = await readReplaceable(file, format);
  if (typeof content === 'string') return writePrivateFile(file, content);
  if (!old || old.format === 'bareToken') return writePrivateFile(file, formatJson(content));
  return writePrivateFile(file, encodeText({ ...old, text: setFields(old.text, file, content) }));
}

async function readReplaceable(file: string, format: Format): Promise<(Text & { format: Format }) | undefined> {
  const old = await readText(file);
  if (!old || old.text.trim() === '') return undefined;
  const found = formatOf(old.text, file);
  // A bare token holds nothing else that could be lost, and Linear's file is a token cache with one more field.
  const family = (one: Format | undefined): Format | undefined => (one === 'linear' ? 'tokenCache' : one);
  if (found === undefined || (found !== 'bareToken' && family(found) !== family(format))) {
    throw new TokenFlowError('exportOverOtherFile', { file });
  }
  return { ...old, format: found };
}

function formatOf(text: string, file: string): Format | undefined {
  try {
    return recognise(text, file, { now: 0, modifiedAt: 0 }).format;
  } catch {
    return undefined;
  }
}
