import { isRecord, isList } from '../base/guards.ts';

const fold = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');

/** A server's object, read tolerantly: `access_token` also finds `accessToken`, and `"5"` is a number. */
export class Fields {
  readonly #entries: [string, unknown][];

  constructor(value: unknown) {
    const record = isList(value) && value.length === 1 ? value[0] : value;
    this.#entries = isRecord(record) ? Object.entries(record) : [];
  }

  /** The values under these names, in the order of the names, and the exact spelling first. */
  values(...names: string[]): unknown[] {
    return names.flatMap((name) => {
      const matches = this.#entries.filter(([key, value]) => value !== null && fold(key) === fold(name));
      return matches.sort(([a], [b]) => Number(b === name) - Number(a === name)).map(([, value]) => value);
    });
  }

  text(...names: string[]): string | undefined {
    return this.values(...names)
      .map((value) => (typeof value === 'string' || typeof value === 'number' ? String(value).trim() : ''))
      .find((text) => text !== '');
  }

  number(...names: string[]): number | undefined {
    return this.values(...names)
      .map((value) => (typeof value === 'string' && value.trim() !== '' ? Number(value.replace(/s$/, '')) : value))
      .find((value): value is number => typeof value === 'number' && Number.isFinite(value));
  }

  flag(name: string): boolean | undefined {
    const [value] = this.values(name);
    return value === undefined ? undefined : value === true || value === 'true';
  }

  /** An array, or words between spaces or commas. */
  list(...names: string[]): string[] | undefined {
    const value = this.values(...names).find((candidate) => typeof candidate === 'string' || isList(candidate));
    if (value === undefined) return undefined;
    const texts = [value].flat().filter((item) => typeof item === 'string');
    return [...new Set(texts.flatMap(splitList))];
  }

  child(...names: string[]): Fields {
    return new Fields(this.values(...names).find((value) => typeof value === 'object'));
  }

  /** The outermost object with a text under one of these names: servers wrap replies in `data`, `authed_user`… */
  holderOf(...names: string[]): Fields | undefined {
    let level: Fields[] = [this];
    for (let depth = 0; depth < 3; depth++) {
      const holder = level.find((fields) => fields.text(...names) !== undefined);
      if (holder) return holder;
      level = level.flatMap((fields) => fields.#entries.map(([, value]) => new Fields(value)));
    }
    return undefined;
  }
}

export function splitList(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}
