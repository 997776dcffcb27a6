import { withoutTrailingSlash } from '../../http/address.ts';

/** Some server takes each of these for the parent: with spaces or more dots, or before `;`, `?`, `#` or a NUL. */
const PARENT_SEGMENT = /(^|[/\\])[\s\p{Cc}]*\.[\s\p{Cc}]*\.[\s\p{Cc}.]*($|[/\\;?#\0])/u;
const MOST_DECODINGS = 4;
const utf8 = new TextDecoder('utf-8', { fatal: true });

/** Throws for bytes that are not UTF-8, such as an overlong form of the dot. */
function decode(path: string): string {
  return path
    .replace(/%u([\da-f]{4})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
    .replace(/(%[\da-f]{2})+/gi, (run) => utf8.decode(Buffer.from(run.replaceAll('%', ''), 'hex')))
    .normalize('NFKC');
}

/** Whether a path stays below where it starts, however often the servers on its way decode it. */
function staysBelow(path: string): boolean {
  let text = path;
  for (let round = 0; round <= MOST_DECODINGS; round++) {
    if (PARENT_SEGMENT.test(text)) return false;
    if (!text.includes('%') && round === 0) return true;
    try {
      const next = decode(text);
      if (next === text) return true;
      text = next;
    } catch {
      return false;
    }
  }
  return false;
}

/** Translates between the relay's paths and the upstream's. `mount` is the relay's path that stands for the upstream. */
export class Paths {
  readonly #upstream: URL;
  readonly #prefix: string;
  readonly #mount: string;

  constructor(upstream: URL, mount: string) {
    this.#upstream = upstream;
    this.#prefix = withoutTrailingSlash(upstream.pathname);
    this.#mount = withoutTrailingSlash(mount);
  }

  /** The path and query to ask the upstream for. `undefined`: the request could lead out of its prefix. */
  toUpstream(target: string): string | undefined {
    if (!/^\/[!-~]*$/.test(target) || target.includes('#')) return undefined;
    const [path = '', query = ''] = target.split(/\?(.*)/);
    if (!`${path}/`.startsWith(`${this.#mount}/`) || path.includes('\\') || !staysBelow(path)) return undefined;
    const rest = path.slice(this.#mount.length);
    // At the root, a client cannot leave the slash out.
    const isUpstreamItself = rest === '' || (rest === '/' && this.#mount === '');
    const joined = isUpstreamItself ? this.#upstream.pathname : this.#prefix + rest;
    const fixed = this.#upstream.search.slice(1);
    const search = query.split('&').includes(fixed) ? query : [fixed, query].filter(Boolean).join('&');
    // Some servers read two slashes as the start of another host.
    return joined.replace(/^\/+/, '/') + (search === '' ? '' : `?${search}`);
  }

  /** A redirect that stays under the upstream's prefix leads back to the relay. Any other stays as it is. */
  toClient(location: string, asked: string): string {
    const { origin } = this.#upstream;
    const url = URL.parse(location, origin + asked);
    if (url?.origin !== origin || !`${url.pathname}/`.startsWith(`${this.#prefix}/`)) return location;
    const path = this.#mount + url.pathname.slice(this.#prefix.length) || '/';
    const leadsThere = !path.startsWith('//') && this.toUpstream(path)?.split('?')[0] === url.pathname;
    return leadsThere ? path + url.search + url.hash : location;
  }
}
