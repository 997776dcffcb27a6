import { isList, isRecord, parseJson } from '../base/guards.ts';
import type { HttpReply, HttpRequest, Transport } from '../http/transport.ts';
import { Fields } from './fields.ts';
import { redact } from './redact.ts';

/** A reply, read by what it holds: content types are too often wrong to go by. */
export interface Reply extends Omit<HttpReply, 'body'> {
  readonly host: string;
  readonly ok: boolean;
  readonly kind: 'data' | 'page' | 'text' | 'empty';
  readonly fields: Fields;
  /** The title of a page, or the whole of a text. */
  readonly text: string;
  /** The only way by which the server's words may enter an error. */
  quote(text: string): string;
}

export async function send(transport: Transport, request: HttpRequest): Promise<Reply> {
  return readReply(await transport(request), request.secrets ?? []);
}

export function readReply({ body, ...reply }: HttpReply, secrets: readonly string[]): Reply {
  const { kind, value, text = '' } = parseBody(decode(body).trim());
  const fields = new Fields(value);
  const granted = ['access_token', 'refresh_token', 'id_token', 'device_code'].map((name) => fields.text(name) ?? '');
  return {
    ...reply,
    host: new URL(reply.url).host,
    ok: reply.status >= 200 && reply.status < 300,
    kind,
    fields,
    text,
    quote: (words) => redact(words, [...secrets, ...granted]),
  };
}

function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || second === 0) return new TextDecoder('utf-16le').decode(bytes);
  if ((first === 0xfe && second === 0xff) || first === 0) return new TextDecoder('utf-16be').decode(bytes);
  return new TextDecoder().decode(bytes);
}

function parseBody(text: string): { kind: Reply['kind']; value?: unknown; text?: string } {
  if (text === '') return { kind: 'empty' };
  // A guard against script inclusion may come first, and some servers encode their JSON twice.
  const json = parseJson(text.replace(/^(\)\]\}',?|while\(1\);|for ?\(;;\);)/, ''));
  if (typeof json === 'string') return parseBody(json.trim());
  if (isRecord(json) || isList(json)) return { kind: 'data', value: json };

  if (/^(<\?xml[^>]*>\s*)?<oauth/i.test(text)) {
    // GitHub's and Spring's XML: one element for each field.
    const elements = [...text.matchAll(/<(\w{1,40})>([^<]*)(?=<)/g)];
    const entries = elements.map(([, name, value]) => [name, value?.replaceAll('&amp;', '&')]);
    return { kind: 'data', value: Object.fromEntries(entries) };
  }
  if (text.startsWith('<') || /<(html|body|title)\b/i.test(text)) {
    return { kind: 'page', text: /<title[^<>]{0,200}>([^<]*)/i.exec(text)?.[1] };
  }
  if (/^[\w.-]+=[^\n]*$/.test(text)) return { kind: 'data', value: Object.fromEntries(new URLSearchParams(text)) };
  // JSON that was cut short may hold a part of a token, so it is never quoted.
  return { kind: 'text', text: /[{[]\s*"/.test(text) ? '' : text };
}
