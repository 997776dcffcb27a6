import { createHash, randomBytes } from 'node:crypto';
import type { Params } from './dialect.ts';

export function randomToken(): string {
  return randomBytes(32).toString('base64url');
}

/** RFC 7636 §4.2. */
export function challengeParams(verifier: string): Params {
  return { code_challenge: createHash('sha256').update(verifier).digest('base64url'), code_challenge_method: 'S256' };
}
