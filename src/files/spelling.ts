/** The token without what copying and pasting puts around it, or `undefined` if it could not go into a header. */
export function readToken(value: unknown): string | undefined {
  if (typeof value !== 'string') return undefined;
  const token = value
    .replace(/[\u200B-\u200D\u2060\uFEFF]/g, '')
    .trim()
    .replace(/^["'“‘](.*)["'”’]$/, '$1')
    .replace(/^bearer\s+/i, '');
  // What a script writes when it has found no token.
  const isNothing = /^(null|nil|none|undefined|true|false|NaN|""|'')$/i.test(token);
  return /^[\x21-\x7E]+$/.test(token) && !isNothing ? token : undefined;
}

const HOST_KEY = /^(?:https?:\/\/)?([a-z0-9._-]+|\[[0-9a-f:]+\])(?::(\d{1,5}))?\/?(:[^\s/@:]*)?$/;

/** The host in `host`, `host:port` or either with `:clientId` after it. */
export function readHost(key: string): string | undefined {
  const [, name, port] = HOST_KEY.exec(key.trim().toLowerCase()) ?? [];
  return name && (port === undefined || port === '443' ? name : `${name}:${port}`);
}

export function namesClient(key: string): boolean {
  return HOST_KEY.exec(key.trim().toLowerCase())?.[3] !== undefined;
}
