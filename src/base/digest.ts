import { createHash } from 'node:crypto';

/** A short name for a text that gives nothing of it away. Stored names are made of these, so it must never change. */
export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}

const ofNames = new Map<string, string>();

/** The same, remembered: for one of the few names that are looked up at every request. */
export function nameDigest(name: string): string {
  const known = ofNames.get(name) ?? digest(name);
  ofNames.set(name, known);
  return known;
}
