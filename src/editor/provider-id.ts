const PREFIX = 'tokenflow-';

export function providerId(key: string): string {
  return PREFIX + key;
}

export function keyOf(id: unknown): string | undefined {
  return typeof id === 'string' && id.startsWith(PREFIX) ? id.slice(PREFIX.length) : undefined;
}
