import { getNodeValue, parseTree, type Node, type ParseError } from 'jsonc-parser';
import { TokenFlowError } from '../base/error.ts';

export interface Property {
  readonly name: string;
  readonly node: Node;
  readonly value: Node;
}

/** A string, a comment, or a space that came from a web page or a word processor. */
const STRING_COMMENT_OR_ODD_SPACE = /"(?:[^"\\\r\n]|\\.)*"|\/\/.*|\/\*[^]*?(?:\*\/|$)|[^\S \t\r\n]|\u200B/g;

/** Accepts comments, trailing commas and unusual spaces. The nodes' offsets are those of `text`. */
export function parseObject(text: string, file: string): Node {
  if (text.trim() === '') throw new TokenFlowError('fileEmpty', { file });
  const errors: ParseError[] = [];
  const root = parseOrOverflow(withPlainSpaces(text), errors);
  const [error] = errors;
  if (error) {
    const lines = text.slice(0, error.offset).split(/\r\n?|\n/);
    throw new TokenFlowError('fileSyntax', { file, line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 });
  }
  if (root?.type !== 'object') throw new TokenFlowError('fileNotObject', { file });
  return root;
}

function withPlainSpaces(text: string): string {
  return text.replace(STRING_COMMENT_OR_ODD_SPACE, (match) => (match.length === 1 ? ' ' : match));
}

/** The parser recurses, so thousands of nested brackets overflow the stack. */
function parseOrOverflow(text: string, errors: ParseError[]): Node | undefined {
  try {
    return parseTree(text, errors, { allowTrailingComma: true });
  } catch {
    return undefined;
  }
}

export function properties(object: Node | undefined): Property[] {
  if (object?.type !== 'object') return [];
  return (object.children ?? []).flatMap((node) => {
    const [key, value] = node.children ?? [];
    return key && value ? [{ name: String(key.value), node, value }] : [];
  });
}

/** `access_token`, `accessToken` and `Access-Token` are one name. */
export function named(object: Node | undefined, name: string): Property[] {
  const fold = (spelling: string): string => spelling.toLowerCase().replace(/[\s_-]/g, '');
  return properties(object).filter((property) => fold(property.name) === fold(name));
}

/** The fields of one JSON object. A null or blank field counts as absent. */
export class Fields {
  readonly file: string;
  readonly #object: Node | undefined;

  constructor(object: Node | undefined, file: string) {
    this.#object = object;
    this.file = file;
  }

  has(field: string): boolean {
    return named(this.#object, field).length > 0;
  }

  /** Under every spelling of the name. */
  values(field: string): unknown[] {
    return named(this.#object, field)
      .map(({ value }): unknown => (value.type === 'string' ? String(value.value).trim() : getNodeValue(value)))
      .filter((value) => value !== null && value !== '');
  }

  value(field: string): unknown {
    const values = this.values(field);
    if (new Set(values.map((value) => JSON.stringify(value))).size > 1) {
      throw new TokenFlowError('fileConflictingField', { file: this.file, field });
    }
    return values[0];
  }

  text(field: string): string | undefined {
    const value = this.value(field);
    if (value === undefined || typeof value === 'string') return value;
    if (Number.isSafeInteger(value)) return JSON.stringify(value);
    throw this.bad(field);
  }

  required(field: string): string {
    const value = this.text(field);
    if (value === undefined) throw this.bad(field);
    return value;
  }

  object(field: string): Fields {
    return new Fields(named(this.#object, field).at(-1)?.value, this.file);
  }

  bad(field: string): TokenFlowError {
    return new TokenFlowError('fileBadField', { file: this.file, field });
  }
}
