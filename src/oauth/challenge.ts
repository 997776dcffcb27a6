/** A parameter of a `WWW-Authenticate` header (RFC 6750 §3). A quoted text may hold what looks like another one. */
export function challengeParam(header: string | null | undefined, name: string): string | undefined {
  for (const [, found = '', quoted, bare] of (header ?? '').matchAll(
    /(\w+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]+))/g,
  )) {
    if (found.toLowerCase() === name) return quoted?.replace(/\\(.)/g, '$1') ?? bare;
  }
  return undefined;
}
