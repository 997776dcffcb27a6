import type { Node } from 'jsonc-parser';
import { named, parseObject, properties, type Property } from './json.ts';

// jsonc-parser's own `modify` drops the comments next to a property that it removes, and reformats its neighbours.

const SPACE_AND_COMMENTS = /^(?:[\s\u200B]|\/\/.*|\/\*[^]*?\*\/)*/;

export function replaceValue(text: string, node: Node, value: unknown): string {
  return splice(text, node.offset, node.length, toAsciiJson(value));
}

/** Adds it as the first property, where no comment can belong to it by mistake. */
export function addProperty(text: string, object: Node, name: string, value: unknown): string {
  const start = object.offset + 1;
  const lineStart = /^(\r\n?|\n)[ \t]*/.exec(text.slice(start))?.[0] ?? '';
  const comma = properties(object).length > 0 ? ',' : '';
  return splice(text, start, 0, `${lineStart}${toAsciiJson(name)}: ${toAsciiJson(value)}${comma}`);
}

export function removeProperty(text: string, { node }: Property): string {
  const siblings = node.parent?.children ?? [];
  const previous = siblings[siblings.indexOf(node) - 1];
  const lineStart = /(\r\n?|\n)[ \t]*$/.exec(text.slice(Math.max(0, node.offset - 200), node.offset))?.[0] ?? '';
  const without = (source: string): string => {
    // The line break may be what ends a comment, so it goes only where another one follows.
    const ownLine = /^[ \t]*[\r\n]/.test(source.slice(node.offset + node.length));
    const before = ownLine ? lineStart.length : 0;
    return splice(source, node.offset - before, node.length + before, '');
  };
  const ownComma = commaAfter(text, node);
  if (ownComma !== undefined) return without(splice(text, ownComma, 1, ''));
  const previousComma = previous && commaAfter(text, previous);
  return previousComma === undefined ? without(text) : splice(without(text), previousComma, 1, '');
}

/** Sets top-level fields, and removes those whose value is `undefined`. */
export function setFields(text: string, file: string, fields: Readonly<Record<string, unknown>>): string {
  // Each new field goes to the front.
  return Object.entries(fields).reduceRight((edited, [name, value]) => setField(edited, file, name, value), text);
}

export function isEmptyObject(text: string): boolean {
  return /^\s*\{\s*\}\s*$/.test(text);
}

function setField(text: string, file: string, name: string, value: unknown): string {
  const root = parseObject(text, file);
  const [first, second] = named(root, name);
  const surplus = value === undefined ? first : second;
  if (surplus) return setField(removeProperty(text, surplus), file, name, value);
  if (value === undefined) return text;
  return first ? replaceValue(text, first.value, value) : addProperty(text, root, name, value);
}

function commaAfter(text: string, node: Node): number | undefined {
  const end = node.offset + node.length;
  const next = end + (SPACE_AND_COMMENTS.exec(text.slice(end))?.[0].length ?? 0);
  return text[next] === ',' ? next : undefined;
}

/** ASCII is right in whatever encoding the file has. */
function toAsciiJson(value: unknown): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value).replace(/[\u007F-\uFFFF]/g, escape);
}

function splice(text: string, offset: number, length: number, insert: string): string {
  return text.slice(0, offset) + insert + text.slice(offset + length);
}
