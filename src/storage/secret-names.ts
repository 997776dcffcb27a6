/** TokenFlow 0.1 knew of no hosts, and stored everything under this prefix. One host inherits it. */
export const LEGACY_PREFIX = 'tokenflow.';

export function prefixOf(hostId: string): string {
  return `tokenflow.${hostId}.`;
}

export function keySecret(prefix: string): string {
  return `${prefix}key`;
}

export function hostSecret(hostId: string): string {
  return `${prefixOf(hostId)}host`;
}

export function hostIdOf(name: string): string | undefined {
  return /^tokenflow\.([0-9a-f]{16})\.host$/.exec(name)?.[1];
}

/** A record id has no dot, so the names of one prefix never pass for those of another. */
export function recordIdOf(prefix: string, name: string): string | undefined {
  return name.startsWith(prefix) ? /^[a-z]+-[\w-]+$/.exec(name.slice(prefix.length))?.[0] : undefined;
}

export function recordIdsOf(prefix: string, names: readonly string[]): string[] {
  return names.flatMap((name) => recordIdOf(prefix, name) ?? []);
}
