import { timingSafeEqual } from 'node:crypto';

/** Compares in a time that gives nothing of the secret away, but its length. */
export function isSameSecret(given: unknown, secret: string): boolean {
  if (typeof given !== 'string') return false;
  const [a, b] = [Buffer.from(given), Buffer.from(secret)];
  return a.length === b.length && timingSafeEqual(a, b);
}
